"""Instruction selection: the cheapest expression, on one core, for each exact operation of the graph."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from ..graph import Node, Realization, Term, odd_part, signed_bits, word_range
from ..target import Operation, Target
from .form import About, Assign, Op, call, cast, constant, infix, let, name, word

_MOST_SATURATING_DOUBLES = 3


class Operand(NamedTuple):
    """A signed value, and the word that is known to hold it."""

    value: Op
    bits: int


@dataclass
class _Pack:
    """Two 16-bit coefficients that share a register, and the terms that they stand for."""

    name: str
    halves: list[int] = field(default_factory=list)
    about: list[About] = field(default_factory=list)


def signed(value: Op) -> Op:
    return cast("int32_t", value)


def _whole(x: Op) -> Op:
    whole: Op = x.args[0] if x.kind == "half" else x
    return whole


def _either(x: Op, bottom: Op, top: Op) -> Op:
    """A product with x, which may be the half of a word that the parameter `top` names."""
    if x.kind != "half":
        return bottom
    return Op("choose", (name("top"), top._replace(price=()), bottom._replace(price=())), bottom.price)


@cache
def limiter(target: Target, low: int, high: int, shift: int) -> Operation:
    """x >> shift, saturated."""
    bits = (high - low).bit_length()
    kind, sign = "saturate" if low else "saturate_unsigned", "-" if low > 0 else "+"
    outside = f"(uint32_t)x{f' {sign} {abs(low)}u' * bool(low)} > {high - low}u"
    if target.saturation_test == "extend" and (low, high) == word_range(16):
        outside = "(int16_t)x != x"
    # Compilers make one shift of the sign as it is written here, and analysers object to a signed >> 31.
    least = "INT32_MIN" if low == word_range(32)[0] else low
    limit = f"(x < {0 if low <= 0 <= high else high}) ? {least} : {high}"
    limit = f"-(int32_t)((uint32_t)x >> 31) ^ {high}" if low == -high - 1 else limit
    c = f"x >>= {shift};\n" * bool(shift) + f"if ($RARELY({outside})) {{\n    x = {limit};\n}}\nreturn x;"
    whole_word = high - low + 1 == 1 << bits and low in (0, -high - 1)
    asm = (
        target[kind]
        .asm.replace("{bits}", str(bits))
        .replace(", asr #{shift}", f", asr #{shift}" * bool(shift))
    )
    return Operation(
        (f"{kind}{bits}" if whole_word else f"limit_{low}_to_{high}".replace("-", "minus"))
        + f"_from{shift}" * bool(shift),
        f"x{f' >> {shift}' * bool(shift)}, saturated to {low} .. {high}.",
        "int32_t x",
        "int32_t",
        c,
        asm=asm.replace("{shift}", str(shift)) if whole_word else "",
    )


class Selector:
    """Builds the expressions of one function. An `acc` of None means that there is no sum to add to yet."""

    def __init__(self, target: Target, graph: Realization, factor: Callable[[int], Op] | None = None) -> None:
        """`factor` reads a node that a term is `by`, where that is not a name."""
        self.target, self.graph, self.node = target, graph, graph.nodes[0]
        self._factor = factor or (lambda by: name(graph.nodes[by].name))
        self._packs: list[_Pack] = []

    def packs(self) -> list[Assign]:
        """The declarations of the coefficients that share registers."""
        made = (call(self.target["pack"], *[*each.halves, 0][:2], price=()) for each in self._packs)
        return [
            let("const int32_t", each.name, Op("constant", (each.name, value)), tuple(each.about))
            for each, value in zip(self._packs, made, strict=True)
        ]

    def call(self, operation: str, *args: Op | int, price: tuple[str, ...] | None = None) -> Op:
        return call(self.target[operation], *args, price=price)

    def unsigned(self, value: Op) -> Op:
        """GCC warns, wrongly, if a 16-bit value is cast and added to an unsigned one. A call hides it."""
        if (value.args[0] if value.kind == "infix" else value).kind == "short":
            return self.call("unsigned", value)
        was_unsigned = (
            value.kind == "cast" and value.args[0] == "int32_t" and value.args[1].kind in ("call", "choose")
        )
        return value.args[1] if was_unsigned else cast("uint32_t", value)

    def shift_price(self, bits: int, added_at_once: bool = False) -> tuple[str, ...]:
        looped = self.target.has("shift_each_bit") and bits % 8
        return (
            "shifted_operand" if added_at_once else "shift",
            *["shift_each_bit"] * (bits - 1) * bool(looped),
        )

    def shifted_right(self, x: Operand, bits: int, added_at_once: bool = False) -> Operand:
        """The low 32 bits of the result."""
        if x.bits > 32:
            price = ("narrow",) if 0 < bits < 32 else ("shifted_operand",) * (bits > 32)
            return Operand(self.call("narrow", x.value, bits, price=price), min(max(x.bits - bits, 1), 32))
        if not bits:
            return x
        bits = min(bits, 15 if x.bits <= 16 else 31)  # The same value, and defined where int has 16 bits.
        return Operand(
            infix(x.value, ">>", bits, *self.shift_price(bits, added_at_once)), max(x.bits - bits, 1)
        )

    def _scaled_up(self, x: Operand, bits: int) -> Op:
        return (
            signed(infix(cast("uint32_t", x.value), "<<", bits, *self.shift_price(bits))) if bits else x.value
        )

    def _multiply(self, names: tuple[str, str], acc: Op | None, c: Op, x: Op) -> Op:
        return self.call(names[0], c, x) if acc is None else self.call(names[1], acc, c, x)

    def _pack(self, label: str) -> _Pack:
        taken = {pack.name for pack in self._packs}
        names = (f"{label or 'k'}_halves{number or ''}" for number in range(len(taken) + 2) if number != 1)
        self._packs.append(_Pack(next(each for each in names if each not in taken)))
        return self._packs[-1]

    def _put(self, pack: _Pack, value: int, term: Term) -> None:
        pack.halves.append(value)
        pack.about.append(About("coefficient", self.graph, (self.node,), (term,)))

    def _half(self, value: int, term: Term) -> tuple[Op, str]:
        """A register that holds this 16-bit coefficient, and which half does: b or t."""
        pack = next((each for each in self._packs if value in each.halves), None)
        if pack is None:
            pack = next((each for each in self._packs if len(each.halves) < 2), None) or self._pack(
                term.label
            )
            self._put(pack, value, term)
        return name(pack.name), "bt"[pack.halves.index(value)]

    def product(self, acc: Op | None, weight: int, x: Operand, term: Term) -> Op:
        """acc + weight x, modulo 2^32."""
        weight = (weight + (1 << 31)) % (1 << 32) - (1 << 31)
        if self.target.has("mul8") and abs(weight) < 256 and (weight > 0 or acc):
            names = "mul8", "mac8" if weight > 0 else "msub8"
            return self._multiply(names, acc, constant(abs(weight)), x.value)
        if x.bits <= 16 and signed_bits(weight) <= 16:
            if self.target.dsp:
                c, half = self._half(weight, term)
                return _either(
                    x.value,
                    *(
                        self._multiply((f"smul{half}{h}", f"smla{half}{h}"), acc, c, _whole(x.value))
                        for h in "bt"
                    ),
                )
            if self.target.has("mul16"):
                return self._multiply(("mul16", "mac16"), acc, constant(weight), x.value)
        return self._multiply(("mul", "mac"), acc, constant(weight), x.value)

    def dual_product(self, acc: Op | None, low: Term, high: Term, halves: Op) -> Op:
        pack = self._pack(low.label)
        self._put(pack, low.weight, low)
        self._put(pack, high.weight, high)
        return self._multiply(("smuad", "smlad"), acc, name(pack.name), halves)

    def top_shift(self, term: Term, x: Operand) -> int | None:
        """The bits dropped by the instruction that gives the top of `term`'s product, if one suits."""
        length, target = signed_bits(term.factor), self.target
        if length + x.bits <= 33 and term.shift < 32 and not (target.dsp and term.shift <= 16):
            return None
        if target.dsp or not target.long_multiply:
            raised = length + max(16 - term.shift, 0)
            if raised <= 16 or (x.bits <= 16 and raised <= 32):
                return 16
        if length + x.bits <= 33 or (x.bits + term.shift <= 32 and not target.long_multiply):
            return None
        return 32 if max(32 - term.shift, 0) <= 64 - length - x.bits else None

    def top_product(self, acc: Op | None, term: Term, x: Operand, shift: int) -> Op:
        """acc + floor(factor x / 2^min(term.shift, shift)), with the instruction that `top_shift` named."""
        raised = max(shift - term.shift, 0)
        if shift == 32:
            spare = min(raised, 32 - signed_bits(term.factor))
            c = constant(term.factor << spare)
            return self._multiply(("mul_high32", "mac_high32"), acc, c, self._scaled_up(x, raised - spare))
        factor, names = term.factor << raised, ("mul_high16", "mac_high16")
        if signed_bits(factor) > 16:  # Then the operand is the short one, and they change places.
            if self.target.dsp:  # Its instructions name the short operand first.
                return _either(
                    x.value,
                    *(
                        self._multiply((f"smulw{h}", f"smlaw{h}"), acc, _whole(x.value), constant(factor))
                        for h in "bt"
                    ),
                )
            return self._multiply(names, acc, x.value, constant(factor))
        if not self.target.dsp:
            return self._multiply(names, acc, constant(factor), x.value)
        c, half = self._half(factor, term)
        return self._multiply((f"smulw{half}", f"smlaw{half}"), acc, c, x.value)

    def factor(self, term: Term) -> Operand:
        return Operand(self._factor(term.by), self.graph.nodes[term.by].bits)

    def varying_shift(self, term: Term, x: Operand) -> int | None:
        """For a term that is `by` a node: the bits dropped by the one multiply that suits, if one does."""
        bits, target = (self.factor(term).bits, x.bits), self.target
        if not term.shift or (sum(bits) <= 32 and term.shift < 32):
            return 0
        if min(bits) <= 16 <= term.shift and (target.dsp or not target.long_multiply):
            return 16
        return min(term.shift, 32) if term.shift >= min(x.bits, 32) else None

    def varying_product(self, acc: Op | None, term: Term, x: Operand, shift: int) -> Op:
        """acc + floor(factor x / 2^shift), for the shift that `varying_shift` gave."""
        (short, long), dsp = sorted((self.factor(term), x), key=lambda each: each.bits), self.target.dsp
        if not shift:
            halves = ("smulbb", "smlabb") if dsp else ("mul16", "mac16")
            names = halves if long.bits <= 16 and self.target.has(halves[0]) else ("mul", "mac")
        elif shift == 16 and short.bits <= 16 and (dsp or not self.target.long_multiply):
            names = ("smulwb", "smlawb") if dsp else ("mul_high16", "mac_high16")
        else:
            own = "_varying" * self.target.has("mul_high32_varying")
            names = f"mul_high32{own}", f"mac_high32{own}"
            return self._multiply(names, acc, self.factor(term).value, self._scaled_up(x, 32 - shift))
        return self._multiply(names, acc, short.value, long.value)

    def long_varying_product(self, acc: Op | None, term: Term, x: Operand) -> Op:
        return self._multiply(("mul64", "mac64"), acc, self.factor(term).value, x.value)

    def _varying_truncated(self, term: Term, x: Operand, added_at_once: bool) -> Operand:
        length = self.factor(term).bits + x.bits
        if (shift := self.varying_shift(term, x)) is None:
            return self.shifted_right(Operand(self.long_varying_product(None, term, x), length), term.shift)
        top = self.shifted_right(
            Operand(signed(self.varying_product(None, term, x, shift)), 32), term.shift - shift, added_at_once
        )
        return Operand(top.value, min(max(length - term.shift, 1), 32))

    def truncated(self, term: Term, x: Operand, added_at_once: bool) -> Operand:
        """The low 32 bits of floor(factor x / 2^shift)."""
        if term.by:
            return self._varying_truncated(term, x, added_at_once)
        if term.factor == 1:
            return self.shifted_right(x, term.shift, added_at_once)
        length = signed_bits(term.factor) + x.bits - (term.factor != word_range(signed_bits(term.factor))[0])
        if (shift := self.top_shift(term, x)) is not None:
            top = Operand(
                signed(self.top_product(None, term, x, shift)), min(length - min(shift, term.shift), 32)
            )
            return self.shifted_right(top, max(term.shift - shift, 0), added_at_once)
        if length <= 32:
            whole = Operand(signed(self.product(None, term.factor, x, term)), length)
            return self.shifted_right(whole, term.shift, added_at_once)
        if x.bits + term.shift <= 32:  # The factor's low bits make a product that fits.
            low = Operand(signed(self.product(None, term.factor % (1 << term.shift), x, term)), 32)
            start = self.unsigned(self.shifted_right(low, term.shift).value)
            return Operand(signed(self.product(start, term.factor >> term.shift, x, term)), 32)
        return self.shifted_right(
            Operand(self.long_product(None, term.factor, x), max(length, 33)), term.shift
        )

    def long_sum(self, acc: Op | None, value: Op, weight: int) -> Op:
        """acc + weight value, in 64 bits, for a weight of plus or minus a power of two."""
        sign, shift = odd_part(weight)
        if shift:
            value = self.call("shl64", value, shift, price=None if shift < 32 else ("shifted_operand",))
        if acc is None and sign > 0:
            return value
        return self.call("add64" if sign > 0 else "sub64", acc or self.long_constant(0), value)

    def long_constant(self, value: int) -> Op:
        return self.call("join", word((value >> 32) % (1 << 32)), word(value % (1 << 32)))

    def long_product(self, acc: Op | None, weight: int, x: Operand) -> Op:
        """acc + weight x, in 64 bits."""
        excess = max(signed_bits(weight) - 32, 0)
        dear = self.target["mac64"].time.real > self.target["add64"].time.real + 4
        if abs(odd_part(weight)[0]) == 1 and (excess or dear):
            return self.long_sum(acc, self.call("widen", x.value), weight)
        if excess <= 32 - x.bits:
            return self._multiply(
                ("mul64", "mac64"), acc, constant(weight >> excess), self._scaled_up(x, excess)
            )
        return self.long_sum(acc, self.long_product(None, weight >> excess, x), 1 << excess)

    def value(self, node: Node, total: Operand) -> Op:
        """A node's value, from its sum: shifted, and then clamped if it has limits."""
        shift = node.shift
        if node.clamp is None and node.bits > 32:
            return self.call("shr64", total.value, shift) if shift else total.value
        if node.clamp is None:
            return self.shifted_right(total, shift).value
        if total.bits > 32 and shift < 32:
            total, shift = (
                Operand(self.call("narrow_saturating", total.value, max(shift, 0)), 32),
                min(shift, 0),
            )
        elif total.bits > 32:
            total, shift = self.shifted_right(total, 32), shift - 32
        if shift < 0:
            value = total.value
            if self.target.has("saturating_double") and -shift <= _MOST_SATURATING_DOUBLES:
                for _ in range(-shift):
                    value = self.call("saturating_double", value)
            else:
                value = self.call("saturate_left", value, -shift)
            total, shift = Operand(value, 32), 0
        if node.clamp == word_range(32):
            return self.shifted_right(total, shift).value
        if "{shift}" not in self.target["saturate" if node.clamp[0] else "saturate_unsigned"].asm:
            total, shift = self.shifted_right(total, shift), 0
        limit = limiter(self.target, *node.clamp, shift)
        price = ("saturate", *("add", "add") * limit.name.startswith("limit"))
        return call(limit, total.value, price=price)
