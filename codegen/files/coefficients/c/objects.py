"""The tables and constants that a C file declares."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..containers import document_arrays
from ..listing import Array
from .declarations import Declared, create, declared, named_type, object_type
from .machine import Interpreter, OutOfSteps, following
from .program import CProgram, constant
from .syntax import CodeError, SyntaxNode
from .values import CType, Record, Ref, RoundedInteger, is_number


def declared_arrays(program: CProgram, machine: Interpreter) -> Iterator[Array]:
    """Globals, members, and the tables and constants within functions. Other locals are working values."""
    for top in program.top_level():
        machine.scopes = [{}]
        is_function = top.kind == "function_definition"
        for node in top.walk():
            if node.kind == "enumerator" and "value" in node.parts:
                value = constant(machine, node["value"])
                yield from [Array(node["name"].word, np.array(float(value or 0)))] * (value is not None)
            if node.kind not in ("declaration", "field_declaration") or "type" not in node.parts:
                continue
            is_local = is_function or (node is not top and node.kind == "declaration")
            is_constant = any(child.text[:5] == "const" for child in node.children)
            for found in declared(node):
                is_table = bool(found.value and found.value.kind == "initializer_list")
                if found.value and not found.parameters and (is_table or is_constant or not is_local):
                    yield from _arrays(machine, node, found, found.value, is_local)
    machine.scopes = []


def _arrays(
    machine: Interpreter, node: SyntaxNode, found: Declared, value: SyntaxNode, is_local: bool
) -> list[Array]:
    name = found.name.rpartition("::")[2]
    has_numbers = any(part.kind == "number_literal" for part in value.walk())
    if node["type"].text.startswith("arm_"):
        return []
    try:
        with following(node):
            value.check_sound()
            _check_commas(value)
            of = object_type(machine, named_type(machine, node["type"]), found)
            if of.is_pointer or not (has_numbers or of.shape or value.kind == "identifier"):
                return []
            if value.kind == "initializer_list" and not of.members and _is_struct(value, of):
                return list(document_arrays(name, _untyped(machine, value)))
            if (
                value.kind == "initializer_list"
                and not of.shape
                and not of.members
                and len(value.children) > 1
            ):
                of = replace(of, shape=(0,))
            if of.is_unsigned and of.bits and re.search("0[xX]", value.text):  # two's complement
                of = replace(of, is_unsigned=False)
            machine.scopes[-1][name] = made = create(machine, name, of, value)
            if of.members:
                return list(document_arrays(name, _document(made)))
            return _table(made, value) if all(map(is_number, made.store.cells)) else []
    except OutOfSteps:
        raise
    except CodeError as error:
        is_table = value.kind == "initializer_list"
        unknown = Array(name, np.zeros(0 if is_table else ()), problem=f"{error}. Write out its values.")
        return [unknown] * (has_numbers and (is_table or not is_local))


def _check_commas(value: SyntaxNode) -> None:
    for node in value.walk():
        for item in node.children if node.kind == "initializer_list" else ():
            is_sum = [child.kind for child in item.children] == ["number_literal"] * 2
            if is_sum and re.search(r"\d\.?f?\s+[-+][\d.]", item.text[:200]):
                raise item.error("seems to lack a comma")


def _is_struct(value: SyntaxNode, of: CType) -> bool:
    """Whether the values are for a type from a header that we do not have, with named or nested members."""
    depth, node = 0, value
    while node.kind == "initializer_list" and node.children:
        depth, node = depth + 1, node.children[-1]
    is_known = of.bits or re.search("float|double|real", of.name)
    return not is_known and (depth > len(of.shape) or any(n.kind == "field_designator" for n in value.walk()))


def _untyped(machine: Interpreter, value: SyntaxNode) -> Any:
    if value.kind != "initializer_list":
        number = None if value.kind == "string_literal" else machine.run(value)
        return float(number) if isinstance(number, int | float) else None
    if all(item.kind == "initializer_pair" for item in value.children):
        return {item["designator"].text[1:]: _untyped(machine, item["value"]) for item in value.children}
    return [_untyped(machine, item) for item in value.children]


def _document(place: Ref) -> Any:
    if place.shape:
        first = Ref(place.store, place.offset, place.shape[1:])
        return [_document(first.moved(index)) for index in range(place.shape[0])]
    cell = place.store.cells[place.offset]
    if type(cell) is Record:
        members = cell.members.items()
        return {name: _document(member) for name, member in members if not member.store.type.is_pointer}
    return float(cell) if is_number(cell) else None


def _count(value: SyntaxNode) -> int:
    return sum(map(_count, value.children)) if value.kind == "initializer_list" else 1


def _table(made: Ref, value: SyntaxNode) -> list[Array]:
    name, of, cells = made.store.name, made.store.type, made.store.cells
    values = np.array(cells, dtype=float).reshape(made.shape)
    array = Array(name, values, c_type=of.name)
    is_designated = any(item.kind == "initializer_pair" for item in value.children)
    if values.any() and not is_designated and _count(value) != values.size:
        # C fills the rest with zeros, unseen.
        problem = f"{name} is declared with {values.size} values, but has {_count(value)}."
        return [replace(array, problem=problem + " Correct the size or the values.")]
    is_unsized = of.name in ("int", "unsigned", "unsigned int") or not of.bits
    word = re.search(r"[{,]\s*(0[xX][89a-fA-F][0-9a-fA-F]{3})\b", value.text)
    if is_unsized and word and values.min() >= 0 and values.max() < 1 << 16:
        problem = (
            f"line {value.line}: the sign of {word[1]} depends on the type. Declare it int16_t or int32_t."
        )
        return [replace(array, problem=problem)]
    is_foreign = not of.bits and not re.search("float|double|real", of.name)
    if is_foreign and re.search(
        r"[{,]\s*0[xX][89a-fA-F][0-9a-fA-F]{7}\b", value.text
    ):  # a type such as fix16_t
        array = replace(array, values=np.where(values >= 2**31, values - 2**32, values))
    lowest = -(1 << of.bits >> 1)
    if lowest and not re.search(rf"-\s*{-lowest}|0[xX]80|MIN", value.text):  # 1.0, in a word too short for it
        array = replace(array, values=np.where(values == lowest, -values, values))
    scales = {cell.exact.bits if type(cell) is RoundedInteger else None for cell in cells if cell}
    if len(scales) == 1 and (bits := scales.pop()):
        real = [cell.exact.real_value if type(cell) is RoundedInteger else 0.0 for cell in cells]
        array = replace(array, fraction_bits=bits, unrounded=np.reshape(real, made.shape))
    return [array] if math.prod(made.shape) else []
