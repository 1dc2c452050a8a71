"""A C file, parsed, from which fresh machines can be started."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass

from . import calls, declarations, expressions, statements
from .machine import Budget, Interpreter, OutOfSteps, following
from .preprocess import Preprocessor
from .syntax import CodeError, SyntaxNode, parse
from .values import is_number

_RULES = expressions.RULES | declarations.RULES | statements.RULES | calls.RULES
_GROUPS = (
    "translation_unit",
    "namespace_definition",
    "linkage_specification",
    "declaration_list",
    "template_declaration",
)


@dataclass(frozen=True)
class CProgram:
    tree: SyntaxNode
    preprocessor: Preprocessor

    def top_level(self) -> Iterator[SyntaxNode]:
        pending = [self.tree]
        while pending:
            node = pending.pop()
            if node.kind in _GROUPS:
                pending += [
                    child for child in reversed(node.children) if child.role not in ("name", "parameters")
                ]
            else:
                yield node

    def functions(self) -> Iterator[SyntaxNode]:
        return (node for node in self.tree.walk() if node.kind == "function_definition")

    def start(self, budget: Budget) -> Interpreter:
        """A machine in which the file's types, functions and globals are defined."""
        machine = _blank(budget, self.preprocessor.ones)
        for node in self.top_level():
            machine.spend(5)
            if node.kind == "function_definition":
                declarations.define_function(machine, node)
        for node in self.top_level():
            try:
                with following(node):
                    if node.kind == "declaration":
                        declarations.declare_globals(machine, node)
                    elif node.kind in declarations.RULES:
                        machine.run(node)
            except OutOfSteps:
                raise
            except CodeError:
                continue  # code that needs this type will fail in its turn
        return machine


def _blank(budget: Budget, ones: Collection[str] = ()) -> Interpreter:
    return Interpreter(_RULES, expressions.place, calls.construct, budget, ones)


def constant(machine: Interpreter, node: SyntaxNode) -> float | None:
    with suppress(CodeError), following(node):
        node.check_sound()
        value = machine.run(node)
        return value if is_number(value) else None
    return None


def _evaluate(text: str) -> float | None:
    tree = parse(f"double value = ({text});")
    found = next((node for node in tree.walk() if node.role == "value"), None)
    return constant(_blank(Budget(1000)), found) if found and not tree.is_broken else None


def load_program(text: str, header: str = "", ones: Collection[str] = ()) -> CProgram:
    """The lines of `header` are numbered up to 0, so that those of `text` keep their numbers."""
    first_line = -header.count("\n")
    preprocessor = Preprocessor(_evaluate, ones)
    code = preprocessor.run(f"{header}\n{text}", first_line)
    return CProgram(parse(code + preprocessor.unused_lists(), first_line), preprocessor)
