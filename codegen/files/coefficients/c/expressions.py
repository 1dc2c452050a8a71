"""The values of C's expressions."""

import math
import re

from .declarations import described_type, size_of
from .machine import Interpreter, Rule
from .syntax import SyntaxNode
from .values import (
    COMPARISONS,
    ON_NUMBERS,
    CType,
    Record,
    Ref,
    Signal,
    Value,
    converted,
    is_number,
    negative,
    on_signals,
)

_CONSTANTS = {"M_PI": math.pi, "PI": math.pi, "TWO_PI": math.tau, "M_SQRT2": 2**0.5, "M_SQRT1_2": 0.5**0.5}
_CONSTANTS |= {f"INT{bits}_MAX": 2 ** (bits - 1) - 1 for bits in (8, 16, 32)}
_CONSTANTS |= {f"INT{bits}_MIN": -(2 ** (bits - 1)) for bits in (8, 16, 32)}
_CONSTANTS |= {"SHRT_MAX": 32767, "SHRT_MIN": -32768}
_INTEGER = re.compile(r"([-+]?(?:0x[0-9a-f]{1,16}|0b[01]{1,64}|\d{1,20}))[ul]{0,3}")


def _literal(machine: Interpreter, node: SyntaxNode) -> float:
    machine.lines.add(node.line)
    if node.constant is None:
        text = node.word.lower().replace("'", "")
        if re.fullmatch(r"[-+]?0+[1-9]\d+[ul]*", text):
            raise node.error("is octal in C, because of its leading zero")
        try:
            if whole := _INTEGER.fullmatch(text):
                node.constant = int(whole[1], 0 if re.search("0[xb]", text) else 10)
            else:
                node.constant = (float.fromhex if "x" in text else float)(text.rstrip("fl")) or 0.0
        except ValueError:
            raise node.error("is not a number") from None
    return node.constant


def place(machine: Interpreter, node: SyntaxNode) -> Ref:
    """The object that an expression names."""
    kind = node.kind
    if kind == "identifier":
        if (found := machine.find(node.word)) is None:
            raise node.error("is not defined in the file")
        return found
    if kind == "subscript_expression":
        array, index = _pointer(machine, node["argument"]), machine.run(node["indices"].only)
        if not isinstance(index, int):
            raise node.error("has an index that is not a constant or a counter")
        return array.moved(index)
    if kind == "field_expression":
        owner = record(machine, node["argument"])
        if node["field"].word not in owner.members:
            return place(machine, node["field"])
        return owner.members[node["field"].word]
    if kind == "pointer_expression" and node.word == "*":
        return _pointer(machine, node["argument"])
    if kind == "parenthesized_expression":
        return place(machine, node.only)
    if kind == "qualified_identifier":
        return place(machine, node["name"])
    raise node.error("is not defined in the file")


def record(machine: Interpreter, node: SyntaxNode) -> Record:
    """The struct that an expression is, or points to."""
    value = machine.run(node)
    value = machine.load(value, node) if type(value) is Ref else value
    if type(value) is not Record:
        raise node.error("is not a struct that the file defines")
    return value


def _pointer(machine: Interpreter, node: SyntaxNode) -> Ref:
    value = machine.run(node)
    if type(value) is not Ref:
        raise node.error("points to nothing that the file defines")
    return value


def _object(machine: Interpreter, node: SyntaxNode) -> Value:
    return machine.load(place(machine, node), node)


def _identifier(machine: Interpreter, node: SyntaxNode) -> Value:
    found = machine.find(node.word)
    if found is None and node.word in _CONSTANTS:
        return _CONSTANTS[node.word]
    return machine.load(found or place(machine, node), node)


def operate(machine: Interpreter, symbol: str, left: Value, right: Value, node: SyntaxNode) -> Value:
    if type(left) is Signal or type(right) is Signal:
        if symbol in COMPARISONS:
            # A filter's response is that of signals too small to be limited.
            limit = right if type(left) is Signal else left
            if is_number(limit) and limit and symbol not in ("==", "!="):
                machine.limit_tests += 1
                return COMPARISONS[symbol](*((0, limit) if limit is right else (limit, 0)))
        elif (result := on_signals(symbol, left, right)) is not None:
            machine.spend(result.height_bits() >> 9)
            return result
        raise node.error("is not linear in the input, or has a coefficient that the file does not set")
    if type(left) is Ref or type(right) is Ref:
        return _on_pointers(symbol, left, right, node)
    if symbol not in ON_NUMBERS:
        raise node.error("is not understood")
    return ON_NUMBERS[symbol](left, right)


def _on_pointers(symbol: str, left: Value, right: Value, node: SyntaxNode) -> Value:
    if type(left) is Ref and type(right) is Ref:
        if left.store is right.store and not left.shape and (symbol == "-" or symbol in COMPARISONS):
            return ON_NUMBERS[symbol](left.offset, right.offset)
    elif symbol in ("==", "!=") and 0 in (left, right):
        return symbol == "!="
    elif symbol in ("+", "-") and isinstance(right, int):
        return left.moved(right if symbol == "+" else -right)
    elif symbol == "+" and isinstance(left, int):
        return right.moved(left)
    raise node.error("is not understood")


def holds(machine: Interpreter, node: SyntaxNode) -> bool:
    value = machine.run(node)
    if type(value) is Signal:
        raise node.error("depends on the signal")
    return bool(value)


def _binary(machine: Interpreter, node: SyntaxNode) -> Value:
    if node.word in ("&&", "||"):
        first = holds(machine, node["left"])
        return first if first == (node.word == "||") else holds(machine, node["right"])
    return operate(machine, node.word, machine.run(node["left"]), machine.run(node["right"]), node)


def _unary(machine: Interpreter, node: SyntaxNode) -> Value:
    if node.word == "!":
        return not holds(machine, node["argument"])
    value = machine.run(node["argument"])
    return negative(value) if node.word == "-" else ~value if node.word == "~" else value


def _assignment(machine: Interpreter, node: SyntaxNode) -> Value:
    value = machine.run(node["right"])
    target = place(machine, node["left"])
    if node.word != "=":
        value = operate(machine, node.word[:-1], machine.load(target, node), value, node)
    return machine.save(target, value, node)


def _update(machine: Interpreter, node: SyntaxNode) -> Value:
    argument = node["argument"]
    target = place(machine, argument)
    before = machine.load(target, node)
    after = machine.save(target, operate(machine, node.word[:1], before, 1, node), node)
    return before if argument.start == node.start else after


def _conditional(machine: Interpreter, node: SyntaxNode) -> Value:
    tests = machine.limit_tests
    branch = "consequence" if holds(machine, node["condition"]) else "alternative"
    is_limit = machine.limit_tests > tests
    value = machine.run(node[branch])
    if is_limit and type(value) is not Signal:
        raise node.error("depends on the size of the signal")
    return value


def cast(value: Value, to: CType, node: SyntaxNode) -> Value:
    if type(value) is Ref and "void" not in to.name and value.store.type.size != to.size:
        raise node.error("takes memory as another type")
    return Ref(value.store, value.offset) if type(value) is Ref else converted(value, to)


def _sizeof(machine: Interpreter, node: SyntaxNode) -> int:
    if "type" in node.parts:
        name = node["type"]["type"].text
        if not (found := machine.find(name)):
            return size_of(machine, described_type(machine, node["type"]))
    elif (name := node["value"].text.strip("() ")) in machine.types:
        return size_of(machine, machine.types[name])
    else:
        found = place(machine, node["value"])
    return math.prod(found.shape) * size_of(machine, found.store.type)


def _comma(machine: Interpreter, node: SyntaxNode) -> Value:
    machine.run(node["left"])
    return machine.run(node["right"])


RULES: dict[str, Rule] = {
    "number_literal": _literal,
    "true": lambda machine, node: 1,
    "false": lambda machine, node: 0,
    "null": lambda machine, node: 0,
    "this": lambda machine, node: machine.this,
    "identifier": _identifier,
    "qualified_identifier": _object,
    "subscript_expression": _object,
    "field_expression": _object,
    "pointer_expression": lambda machine, node: (
        place(machine, node["argument"]) if node.word == "&" else _object(machine, node)
    ),
    "parenthesized_expression": lambda machine, node: machine.run(node.only),
    "condition_clause": lambda machine, node: machine.run(node.only),
    "binary_expression": _binary,
    "unary_expression": _unary,
    "assignment_expression": _assignment,
    "update_expression": _update,
    "conditional_expression": _conditional,
    "cast_expression": lambda machine, node: cast(
        machine.run(node["value"]), described_type(machine, node["type"]), node
    ),
    "sizeof_expression": _sizeof,
    "comma_expression": _comma,
}
