"""Reading constant tables, on a core whose flash may have addresses of its own."""

from functools import cache

from ..target import Operation, Target
from .form import Op, call


@cache
def flash_reader(bits: int, stepping: bool) -> Operation:
    """With `stepping`, it takes the address of a pointer, and moves that past the entry."""
    word, loads = f"int{bits}_t", "\\n\\t".join(f"lpm %{byte}0, Z+" for byte in "ABCD"[: bits // 8])
    return Operation(
        f"{'take' if stepping else 'read'}{bits}",
        "Reads an entry of a table" + (", and steps past it." if stepping else "."),
        f"const {word} *{'*' * stepping}entry",
        word,
        "return *(*entry)++;" if stepping else "return *entry;",
        asm=f'"{loads}" : "=&r"(r), "+z"({"*" * stepping}entry)',
        asm_guard="$LPM",
    )


def table_entry(target: Target, place: Op, bits: int) -> Op:
    price = ("load_short" if bits <= 16 else "load",)
    if target.flash_guard:
        return call(flash_reader(bits, False), Op("address", (place,)), price=price)
    return place._replace(price=price)
