"""C's statements. A statement gives None, or the jump that ends the statements around it."""

from dataclasses import dataclass

from .expressions import holds
from .machine import Interpreter, Rule
from .syntax import SyntaxNode
from .values import Signal, Value


@dataclass(frozen=True)
class Jump:
    kind: str
    value: Value = None


def _block(machine: Interpreter, node: SyntaxNode) -> Jump | None:
    machine.scopes.append({})
    jump = None
    for child in node.children:
        if type(jump := machine.run(child)) is Jump:
            break
    machine.scopes.pop()
    return jump if type(jump) is Jump else None


def _expression(machine: Interpreter, node: SyntaxNode) -> None:
    for child in node.children:
        machine.statement = child
        machine.run(child)


def _if(machine: Interpreter, node: SyntaxNode) -> Value:
    tests, before = machine.limit_tests, machine.within_limit
    branch = node["consequence"] if holds(machine, node["condition"]) else node.parts.get("alternative")
    machine.within_limit |= machine.limit_tests > tests
    jump = machine.run(branch) if branch else None
    machine.within_limit = before
    return jump


def _loop(machine: Interpreter, node: SyntaxNode) -> Jump | None:
    start, condition, update = (node.parts.get(role) for role in ("initializer", "condition", "update"))
    body, tests_first = node["body"], node.kind != "do_statement"
    machine.scopes.append({})
    if start:
        machine.run(start)
    jump = None
    while not (tests_first and condition) or holds(machine, condition):
        tests_first = True
        jump = machine.run(body)
        if type(jump) is Jump and jump.kind != "continue":
            break
        if update:
            machine.run(update)
    machine.scopes.pop()
    return jump if type(jump) is Jump and jump.kind == "return" else None


def _each(machine: Interpreter, node: SyntaxNode) -> Jump | None:
    """C++'s loop over the elements of an array."""
    store, offset, shape = array = machine.place(machine, node["right"])
    if not shape:
        raise node.error("is not a loop over an array")
    name = node["declarator"]
    is_copy = name.kind == "identifier"
    for index in range(shape[0]):
        element = array._replace(shape=shape[1:]).moved(index)
        if is_copy:
            if shape[1:] or store.type.members:
                raise node.error("copies each element")
            element = element._replace(store=machine.allocate(name.word, store.type, 1), offset=0)
            machine.save(element, machine.load(array._replace(offset=offset + index, shape=()), node), node)
        machine.scopes.append({(name if is_copy else name.only).word: element})
        jump = machine.run(node["body"])
        machine.scopes.pop()
        if type(jump) is Jump and jump.kind != "continue":
            return jump if jump.kind == "return" else None
    return None


def _return(machine: Interpreter, node: SyntaxNode) -> Jump:
    value = machine.run(node.only) if node.children else None
    if machine.within_limit and type(value) is not Signal:
        raise node.error("depends on the size of the signal")
    return Jump("return", value)


RULES: dict[str, Rule] = {
    "compound_statement": _block,
    "expression_statement": _expression,
    "if_statement": _if,
    "else_clause": lambda machine, node: machine.run(node.only),
    "for_statement": _loop,
    "while_statement": _loop,
    "do_statement": _loop,
    "for_range_loop": _each,
    "return_statement": _return,
    "break_statement": lambda machine, node: Jump("break"),
    "continue_statement": lambda machine, node: Jump("continue"),
    "static_assert_declaration": lambda machine, node: None,
}
