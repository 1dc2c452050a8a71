"""A decimator for PDM, in transposed form: a table holds what each of the 256 bytes adds to the open sums."""

import math
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from ..graph import PDM_BITS, signed_bits, storage_bits
from .convolution import Convolution
from .form import (
    Assign,
    Function,
    If,
    Kernel,
    Op,
    Pace,
    Segment,
    Site,
    Statement,
    Table,
    address,
    call,
    cast,
    do,
    element,
    infix,
    let,
    macro,
    member,
    name,
    word,
)
from .groups import (
    WORDS,
    counter,
    group_function,
    primed_by_running,
    put,
    step_function,
)
from .select import Selector
from .tables import table_entry
from .tapped import finishing
from .transposed import open_sums, real_taps


def _byte_table(sum: Convolution, site: Site, position: int, outputs: range, roomy: bool) -> Table:
    """What each byte at this place in a group adds to the sums of `outputs`, which are counted in samples."""
    first, places = sum.graph.lead + PDM_BITS * position, np.arange(PDM_BITS)
    signs = 2 * (np.arange(256)[:, None] >> places[:: 1 if sum.graph.lsb_first else -1] & 1) - 1
    taps = [
        [sum.taps[t - n] if 0 <= t - n < len(sum.taps) else 0 for t in outputs]
        for n in range(first, first + PDM_BITS)
    ]
    values = signs @ np.array(taps) + [sum.bias * (t < first + PDM_BITS) for t in outputs]
    bits = 32 if roomy else storage_bits(max(signed_bits(int(values.min())), signed_bits(int(values.max()))))
    rows = [(tuple(row), f"0x{byte:02X}", "") for byte, row in enumerate(values.tolist())]
    says = (
        f"What byte {position + 1} of a group adds to the next {len(outputs)} "
        f"sums, in units of 2^{sum.exponent}."
    )
    says += "\nIt is the sum of its eight samples, each +1 or -1, times these taps:"
    for t in outputs:
        used = [t - n for n in range(first, first + PDM_BITS) if 0 <= t - n < len(sum.taps)]
        says += "".join(f"\n  {real_taps(sum, *used[k : k + 4])}" for k in range(0, len(used), 4))
    return Table(
        f"bytes{position + 1}{site.tag}",
        f"int{bits}_t",
        rows,
        values.size * bits // 8,
        bool(site.target.flash_guard),
        says,
    )


def byte_kernels(sum: Convolution, site: Site) -> Iterator[Kernel]:
    """With words in the tables, which most cores load sooner; and with the shortest entries."""
    for roomy in (False, True)[: 1 + (not site.compact and not site.target.eight_bit)]:
        yield _byte_kernel(sum, site, roomy)


def _byte_kernel(sum: Convolution, site: Site, roomy: bool) -> Kernel:
    down, length, target = sum.down, len(sum.taps), site.target
    takes, finish = math.lcm(down, PDM_BITS) // PDM_BITS, finishing(sum, site, "uint32_t", sum.shift)
    firsts = [sum.graph.lead + PDM_BITS * position for position in range(takes)]
    carried = [len(range(first + -first % down, first + length - 1, down)) for first in firsts]
    fields, functions, gives = open_sums(max(carried), "uint32_t", site), [], []
    for position, first in enumerate(firsts):
        outputs = range(first + -first % down, first + PDM_BITS + length - 1, down)
        whole, body = len(range(outputs.start, first + PDM_BITS, down)), list[Statement]()
        if outputs:
            table = _byte_table(sum, site, position, outputs, roomy)
            scaling = ("add", "shifted_operand", *["add"] * bool(len(outputs) & len(outputs) - 1))
            row = address(
                Op("table", (table,)), infix(cast("size_t", name("x")), "*", word(len(outputs)), *scaling)
            )
            body += [let(f"const {table.type} *", "row", row), do(macro("HOLD", name("row")))]
        for k in range(len(outputs)):
            entry = Selector(target, sum.graph).unsigned(
                Op(
                    "short",
                    (table_entry(target, element(name("row"), k), 8 * table.bytes // 256 // len(outputs)),),
                )
            )
            value = infix(member(fields[k].name), "+", entry, "add") if k < carried[position] else entry
            body.append(
                put(site, k, call(finish, value))
                if k < whole
                else Assign(member(fields[k - whole].name), value)
            )
        unused = {
            "s": bool(fields) and not (carried[position] or len(outputs) > whole),
            "x": not outputs,
            "out": not whole,
        }
        body += [do(cast("void", name(each))) for each, idle in unused.items() if idle]
        parameters = *[("@words *", "s")] * bool(fields), ("int32_t", "x"), (f"{site.sink.type} *", "out")
        says = f"Byte {position + 1} of a group. It completes {whole or 'none'} of the sums."
        functions.append(Function(f"byte{position + 1}{site.tag}", parameters, body, remark=says))
        gives.append(whole)

    def one(position: int, words: Op, x: Op, made: int) -> Assign:
        return do(
            call(
                functions[position], *[words] * bool(fields), x, address(name("out"), made * site.sink.stride)
            )
        )

    bytes_in = [element(name("in"), k * site.source.stride, ("load_unsigned",)) for k in range(takes)]
    each: list[Statement] = [
        one(k, name("s"), x, before)
        for k, (x, before) in enumerate(zip(bytes_in, accumulate(gives, initial=0), strict=False))
    ]
    group = group_function("group", site, fields, each, f"{takes} bytes." if takes > 1 else "One byte.")
    count, made, stepping = counter(site), name("made"), list[Statement]()
    if takes == 1:
        step = step_function(
            "take_one", site, [one(0, WORDS, name("x"), 0)], "One byte.", word(gives[0]), bool(fields), False
        )
    else:
        stepping += [
            let("const unsigned int", "count", member(count.name, price=("load",))),
            let("size_t", "made", word(0)),
        ]
        for k in range(takes):
            onwards = [
                Assign(made, word(gives[k])),
                Assign(member(count.name), word((k + 1) % takes), price=("store",)),
            ]
            stepping.append(
                If(
                    infix(name("count"), "==", word(k), "add", "add"),
                    [one(k, WORDS, name("x"), 0), *onwards],
                    1 / takes,
                )
            )
        step = step_function(
            "take_one", site, stepping, "One byte, by its place in the group.", words=bool(fields)
        )
    pace = Pace(step, takes, takes * PDM_BITS // down, count.name * (takes > 1))
    segment = Segment(
        group, (site.input,), sum.graph.nodes[-1].name, (*fields, *[count] * (takes > 1)), pace=pace
    )
    return primed_by_running(sum.graph, site, segment, length // PDM_BITS + 1)
