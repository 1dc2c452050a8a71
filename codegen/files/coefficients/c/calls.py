"""Calls: of the file's own functions, and of the few library functions that filters use."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from .declarations import create, declared, described_type, initialise, named_type, size_of
from .expressions import cast, place, record
from .machine import CFunction, Interpreter, Rule, Scope
from .statements import Jump
from .syntax import CodeError, SyntaxNode
from .values import Record, Ref, Signal, Value, basic_type, converted, is_number, rounded

_MATH: dict[str, Callable[..., float]] = {
    name: getattr(math, name) for name in ("sin", "cos", "tan", "sqrt", "pow", "exp", "log", "sinh", "fabs")
}
_MATH |= {"abs": abs, "ldexp": math.ldexp}
_ROUNDING: dict[str, Callable[[float], int]] = {"floor": math.floor, "ceil": math.ceil, "trunc": int}
_ROUNDING |= dict.fromkeys(("rint", "lrint", "nearbyint"), round)
_ROUNDING |= dict.fromkeys(("round", "lround", "llround"), lambda x: int(x + math.copysign(0.5, x)))
_HARMLESS = re.compile(r"print|assert|^puts$|^Serial|^delay|^pinMode$|^digitalWrite$|[iI]nterrupts$|_irq$")


def call(machine: Interpreter, function: CFunction, arguments: Sequence[Value], this: Record | None) -> Value:
    """An argument for a reference is the object itself."""
    function.node.check_sound()
    machine.called.add(function.name)
    machine.spend(10)
    scope: Scope = {}
    for parameter, argument in zip(function.parameters, arguments, strict=True):
        for found in declared(parameter):
            of = named_type(machine, parameter["type"])
            if found.is_reference and type(argument) is Ref:
                scope[found.name] = argument
            else:
                is_pointer = found.is_pointer or of.is_pointer or bool(found.sizes or of.shape)
                scope[found.name] = made = create(
                    machine, found.name, replace(of, is_pointer=is_pointer, shape=())
                )
                made.store.seen = set()
                machine.save(made, argument, parameter)
    outer = machine.scopes, machine.this
    machine.scopes, machine.this = [scope], this
    try:
        for part in function.node.children:
            for item in part.children if part.kind == "field_initializer_list" and this else ():
                _initialise_member(machine, item)
        jump = machine.run(function.node["body"])
    finally:
        machine.scopes, machine.this = outer
    if type(jump) is not Jump or "type" not in function.node.parts:
        return None
    return converted(jump.value, named_type(machine, function.node["type"]))


def _initialise_member(machine: Interpreter, item: SyntaxNode) -> None:
    member = machine.this.members.get(item.children[0].word) if machine.this else None
    if member is None or member.store.type.members:
        raise item.error("is not understood")
    initialise(machine, member, item.children[-1])


def _call_named(machine: Interpreter, name: str, given: list[SyntaxNode], this: Record | None) -> Value:
    matching = [one for one in machine.functions[name] if len(one.parameters) == len(given)]
    if len(matching) != 1:
        raise CodeError(f"{name} has {len(matching)} definitions that fit its call")
    arguments = []
    for parameter, node in zip(matching[0].parameters, given, strict=True):
        by_name = any(found.is_reference for found in declared(parameter))
        is_object = node.kind in (
            "identifier",
            "subscript_expression",
            "field_expression",
            "pointer_expression",
        )
        arguments.append(place(machine, node) if by_name and is_object else machine.run(node))
    return call(machine, matching[0], arguments, this)


def construct(machine: Interpreter, made: Record, given: list[SyntaxNode]) -> None:
    _call_named(machine, f"{made.type.name}::{made.type.name}", given, made)


def _call(machine: Interpreter, node: SyntaxNode) -> Value:
    callee, given = node["function"], node["arguments"].children
    name = callee.text.removeprefix("std::").strip("() ")
    if machine.this and f"{machine.this.type.name}::{name}" in machine.functions:
        return _call_named(machine, f"{machine.this.type.name}::{name}", given, machine.this)
    if name in machine.functions:
        return _call_named(machine, name, given, None)
    if machine.statement is node and (_HARMLESS.search(name) or _sets_up_hardware(machine, node)):
        return None
    if callee.kind == "field_expression":
        return _method(machine, callee, given)
    if callee.kind == "template_function" and callee["name"].word == "static_cast" and len(given) == 1:
        return cast(machine.run(given[0]), described_type(machine, callee["arguments"].only), node)
    values = [machine.run(argument) for argument in given]
    as_type = machine.types.get(name) or basic_type(name)
    if (
        len(values) == 1
        and not as_type.members
        and (as_type.bits or name in (*machine.types, "float", "double"))
    ):
        return cast(values[0], as_type, node)
    return _library(machine, name, values, node)


def _sets_up_hardware(machine: Interpreter, node: SyntaxNode) -> bool:
    """A call in the start-up code that is given none of the file's objects cannot change them."""
    objects = {*machine.globals, *(name for scope in machine.scopes for name in scope)}
    objects |= set(machine.this.members if machine.this else ())
    named = (machine.find(part.word) for part in node.walk() if part.word in objects)
    is_plain = all(one and not one.shape and is_number(one.store.cells[one.offset]) for one in named)
    return machine.is_starting and is_plain and "&" not in node.text


def _method(machine: Interpreter, callee: SyntaxNode, given: list[SyntaxNode]) -> Value:
    name = callee["field"].word
    if name in ("size", "data") and (array := place(machine, callee["argument"])).shape:
        return array.shape[0] if name == "size" else machine.load(array, callee)
    owner = record(machine, callee["argument"])
    if f"{owner.type.name}::{name}" not in machine.functions:
        raise callee.error("is not defined in the file")
    return _call_named(machine, f"{owner.type.name}::{name}", given, owner)


def _library(machine: Interpreter, name: str, values: list[Value], node: SyntaxNode) -> Value:
    stem = name if name in _MATH or name in _ROUNDING else name.removesuffix("f")
    if stem in _MATH and all(map(is_number, values)):
        return _MATH[stem](*values)
    if stem in _ROUNDING and len(values) == 1:
        if type(values[0]) is Signal:
            return values[0]
        whole = rounded(values[0], _ROUNDING[stem])
        return float(whole) if type(whole) is int else whole
    if name.startswith("pgm_read_") and len(values) == 1 and type(values[0]) is Ref:
        return machine.load(values[0], node)
    if name in ("memcpy", "memmove", "memset") and len(values) == 3 and type(values[0]) is Ref:
        return _copy(machine, *values, node=node)
    if name == "__SSAT" and values and type(values[0]) is Signal:
        return values[0]
    if stem.lower() in ("min", "max", "fmin", "fmax") and len(values) == 2:
        pick = min if stem.lower().endswith("min") else max
        limits = [value for value in values if is_number(value)]
        if len(limits) == 2:
            return pick(limits)
        if limits and limits[0] and pick(limits[0], 0) == 0:
            return next(value for value in values if not is_number(value))
    is_clamp = name in ("constrain", "clamp") and len(values) == 3 and all(map(is_number, values[1:]))
    if is_clamp and type(values[0]) is Signal and values[1] < 0 < values[2]:
        return values[0]
    raise node.error("calls a function that fixpole cannot follow")


def _copy(machine: Interpreter, target: Ref, source: Value, size: Value, *, node: SyntaxNode) -> Ref:
    count, rest = divmod(size, size_of(machine, target.store.type))
    machine.spend(abs(count))
    if type(source) is Ref and not rest and source.store.type.size == target.store.type.size:
        values = [machine.load(Ref(source.store, source.offset + n), node) for n in range(count)]
    elif is_number(source) and source == 0 and not rest:
        values = [0] * count
    else:
        raise node.error("copies parts of values")
    for index, value in enumerate(values):
        if target.store.type.members and not target.store.type.is_pointer and value == 0:
            value = create(machine, "", target.store.type).store.cells[0]
        machine.save(Ref(target.store, target.offset + index), value, node)
    return target


RULES: dict[str, Rule] = {"call_expression": _call}
