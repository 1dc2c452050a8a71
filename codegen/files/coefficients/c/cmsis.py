"""What a file's use of CMSIS-DSP says of its tables, through an init call or a static instance."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..listing import Array
from .machine import Interpreter
from .program import constant
from .syntax import SyntaxNode

_NAME = re.compile(
    r"arm_(fir|fir_decimate|fir_interpolate|lms|lms_norm|biquad|fir_lattice|iir_lattice|fir_sparse)"
    r"(?:_cas\w+?)?_(init|instance|inst|ins)_([fq]\d+)"
)
# The arguments of each init call after the instance, and the members of each instance, as Arm declares them.
_ORDERS = {
    ("fir", True): "numTaps pCoeffs",
    ("fir", False): "numTaps pState pCoeffs",
    ("fir_decimate", True): "numTaps M pCoeffs",
    ("fir_decimate", False): "M numTaps pCoeffs",
    ("fir_interpolate", True): "L numTaps pCoeffs",
    ("fir_interpolate", False): "L phaseLength pCoeffs",
    ("biquad", True): "numStages pCoeffs pState postShift",
    ("biquad", False): "numStages pState pCoeffs postShift",
}

Use = tuple[re.Match[str], dict[str, SyntaxNode]]


def _uses(tree: SyntaxNode) -> Iterator[Use]:
    instances: dict[str, Use] = {}
    for node in tree.walk():
        first = node.children[0] if node.children else node
        if node.kind == "call_expression" and (match := _NAME.fullmatch(first.word)):
            yield match, _by_name(match, node.children[-1].children[1:])
        elif node.kind == "declaration" and (match := _NAME.fullmatch(node.parts.get("type", node).word)):
            for one in node.each("declarator"):
                members = _by_name(match, one["value"].children if "value" in one.parts else [])
                yield from (
                    [instances[name]] if (name := one.parts.get("declarator", one).word) in instances else []
                )
                instances[name] = match, members
        elif node.kind == "assignment_expression" and first.kind == "field_expression":
            members = instances[owner][1] if (owner := first.children[0].word) in instances else {}
            members[first.children[-1].word] = node.children[-1]
    yield from instances.values()


def _by_name(match: re.Match[str], items: Sequence[SyntaxNode]) -> dict[str, SyntaxNode]:
    order = _ORDERS.get((match[1], match[2] == "init"), "").split()
    order += [f"#{index}" for index in range(len(items))]
    return dict(
        (item.children[0].text[1:], item.children[-1]) if item.kind == "initializer_pair" else (name, item)
        for name, item in zip(order, items, strict=False)
    )


def with_cmsis_uses(arrays: Sequence[Array], tree: SyntaxNode, machine: Interpreter) -> list[Array]:
    result = list(arrays)
    for match, given in _uses(tree):
        numbers = {name: constant(machine, node) for name, node in given.items()}
        nodes = [given["pCoeffs"]] if "pCoeffs" in given else list(given.values())
        names = {part.word for node in nodes for part in node.walk()}
        for index, array in enumerate(result):
            if array.name in names and array.values.size > 1 and array.values.any() and not array.problem:
                result[index] = _used_by(match, numbers, array)
    return result


def _used_by(match: re.Match[str], numbers: dict[str, float | None], table: Array) -> Array:
    kind, values = match[1], table.values.ravel()
    if "lattice" in kind or "sparse" in kind:
        problem = f"{table.name} is for {match[0]}, so it is neither taps nor sections. Export those."
        return replace(table, problem=problem)
    if kind == "biquad":
        shift, stages = numbers.get("postShift"), numbers.get("numStages")
        width = 6 if match[3] == "q15" else 5
        if stages and stages * width != values.size and not values.size % width:
            problem = f"{match[0]} is given {stages:g} sections, but {table.name} has {values.size // width}."
            return replace(table, problem=problem + " Correct one of them.")
        return replace(
            table, kernel="biquad", post_shift=shift if isinstance(shift, int) and shift >= 0 else None
        )
    count = numbers.get("numTaps") or (numbers.get("L") or 0) * (numbers.get("phaseLength") or 0)
    if count and table.values.ndim == 1:
        if not isinstance(count, int) or not 0 < count <= values.size or values[count:].any():
            problem = f"{match[0]} is given {count:g} taps, but {table.name} has {values.size}."
            return replace(table, problem=problem + " Correct one of them.")
        unrounded = None if table.unrounded is None else table.unrounded[:count]
        table = replace(table, values=values[:count], unrounded=unrounded)  # Helium's kernels want padding
    bits = int(match[3][1:]) if match[3][0] == "q" else None
    return replace(table, kernel="fir", fraction_bits=table.fraction_bits or bits)
