"""Numbers with no name that may scale a filter whose code is in a library, and so cannot be followed."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from ..listing import Array, is_gain_name
from .machine import Interpreter
from .program import constant
from .syntax import SyntaxNode


def literal_gains(tree: SyntaxNode, machine: Interpreter, tables: Collection[str]) -> Iterator[Array]:
    calls = [node for node in tree.walk() if node.kind == "call_expression"]
    kernels = [call for call in calls if re.match(r"arm_(fir|biquad)(?!\w*_init)", call.children[0].word)]
    buffers = {_base(one) for call in kernels for one in call.children[-1].children[1:3]}
    for node in tree.walk():
        for factor in (*_in_place(node, buffers), *_passed(node, tables)):
            if not is_gain_name(_base(factor)) and (number := constant(machine, factor)):
                yield Array(f"the gain on line {node.line}", np.array(float(number)), is_setting=True)


def _in_place(node: SyntaxNode, buffers: Collection[str]) -> list[SyntaxNode]:
    """The factors by which a statement scales what a kernel of CMSIS-DSP takes or gives."""
    if node.kind == "call_expression" and re.match("arm_(scale|shift)_", node.children[0].word):
        arguments = node.children[-1].children
        return arguments[1:-2] if any(_base(one) in buffers for one in arguments) else []
    if node.kind != "assignment_expression" or _base(node.children[0]) not in buffers:
        return []
    target, value = node.children[0], node.children[-1]
    if value.word in ("*", "/") and any(part.text == target.text for part in value.children):
        return value.children
    return [value] if node.word in ("*=", "/=") else []


def _passed(node: SyntaxNode, tables: Collection[str]) -> list[SyntaxNode]:
    """The fractions that a library is handed with a table, or through a function such as set_scale."""
    if node.kind not in ("call_expression", "init_declarator") or node.children[-1].kind != "argument_list":
        return []
    callee, arguments = node.children[0].text[:80], node.children[-1].children
    sets_gain = re.search("set_?(gain|scale)$", callee, re.I) and re.search("filt|fir|iir|biq", callee, re.I)
    if not (sets_gain or any(one.word in tables for one in arguments)):
        return []
    return [one for one in arguments if one.kind == "number_literal" and re.search(r"\.\d*[1-9]", one.text)]


def _base(node: SyntaxNode) -> str:
    """The first name in an expression: out, in &out[i]."""
    names = (part for part in node.walk() if part.kind == "identifier")
    return min(names, key=lambda part: part.start, default=node).word
