"""The syntax tree of preprocessed C or C++, from tree-sitter, as plain Python objects."""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ....errors import InputError
from ...numbers import quoted
from .preprocess import UNDECIDED

if TYPE_CHECKING:
    from tree_sitter import TreeCursor

_TYPE = r"(?:float|double|short|long|int|\w{1,40}_t)"
_MOST_SECONDS = 4
"""Of processor time. Sound code parses in a fraction of this; recovery from errors can take any time."""


class CodeError(Exception):
    """The code cannot be followed. The message says where and why."""


@dataclass(eq=False, slots=True)
class SyntaxNode:
    kind: str
    line: int
    source: bytes
    start: int
    end: int
    role: str = ""
    """The name of this node among its parent's parts, such as "left"."""
    word: str = ""
    """The text of a leaf, or the operator of an expression."""
    is_broken: bool = False
    children: list["SyntaxNode"] = field(default_factory=list)
    parts: dict[str, "SyntaxNode"] = field(default_factory=dict)
    constant: float | None = None
    """The value of a literal, once it is known."""

    def __getitem__(self, role: str) -> "SyntaxNode":
        try:
            return self.parts[role]
        except KeyError:
            raise self.error("is not understood") from None

    @property
    def text(self) -> str:
        return self.source[self.start : self.end].decode(errors="replace")

    @property
    def only(self) -> "SyntaxNode":
        if len(self.children) != 1:
            raise self.error("is not understood")
        return self.children[0]

    def each(self, role: str) -> list["SyntaxNode"]:
        return [child for child in self.children if child.role == role]

    def walk(self) -> Iterator["SyntaxNode"]:
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack += reversed(node.children)

    def error(self, complaint: str) -> CodeError:
        text = self.text
        if UNDECIDED in text:
            line = self.line + text.partition(UNDECIDED)[0].count("\n")
            return CodeError(f"line {line}: what stands here depends on an #if or #include outside the file")
        place = f"line {self.line}" if self.line > 0 else "its header"
        return CodeError(f"{place}: {quoted(' '.join(text[:200].split()))} {complaint}")

    def check_sound(self) -> None:
        if self.source.find(UNDECIDED.encode(), self.start, self.end) >= 0:
            raise self.error("is open")
        if self.is_broken:
            errors = (node for node in self.walk() if node.kind == "ERROR")
            raise next(errors, self).error("is not valid C, or is cut short")


def parse(code: str, first_line: int = 1) -> SyntaxNode:
    # Imported here, so that only a spec with a C file loads the grammar.
    import tree_sitter
    import tree_sitter_cpp

    # A parser with no table of types would take (q15_t)-1 for a subtraction.
    types = {"fractional", *re.findall(r"\btypedef\b[^;{}]{1,80}?(\w+)\s*;", code)}
    code = re.sub(
        r"\(\s?(\w+)\s?\)",
        lambda m: f"(const {m[1]})" if m[1] in types or m[1][-2:] in ("_t", "_T") else m[0],
        code,
    )
    # It would also take y < 1 && y > -1 for a template.
    code = re.sub(r"(?<![\w.>])(\w+)(?=\s*<[^;<>{}]{1,60}(?:&&|\|\|)[^;<>{}]{1,60}>)", r"(\1)", code)
    # A word between an array's size and its values can only say where it is kept.
    code = re.sub(r"(?<=\])[ \t]*[A-Z_]\w*(?:\([^()\n]{0,80}\))?(?=\s*=\s*\{)", "", code)
    # So does a word in capitals beside a type.
    code = re.sub(rf"\b[A-Z_][A-Z_0-9]+[ \t]+(?=(?:static|extern|const[ \t]+\w+|{_TYPE})[ \t]+\w)", "", code)
    code = re.sub(rf"\b({_TYPE})[ \t]+[A-Z_][A-Z_0-9]+(?=[ \t]+\w)", r"\1", code)
    source = code.encode(errors="replace")
    deadline = time.process_time() + _MOST_SECONDS

    def read(offset: int, _: object) -> bytes:
        return source[offset : offset + 256] if time.process_time() < deadline else b""

    tree = tree_sitter.Parser(tree_sitter.Language(tree_sitter_cpp.language())).parse(read)
    if time.process_time() >= deadline:
        raise InputError("it has too many errors to be read as C. Copy the filter to a file of its own.")
    return _copied(tree.walk(), source, first_line)


def _copied(cursor: "TreeCursor", source: bytes, line: int) -> SyntaxNode:
    parents = [SyntaxNode("", line, source, 0, 0)]
    position = 0
    while found := cursor.node:
        parent, role, start = parents[-1], cursor.field_name or "", found.start_byte
        if found.is_named:
            line += source.count(b"\n", position, start)
            position = start
            node = SyntaxNode(
                found.type, line, source, start, found.end_byte, role, is_broken=found.has_error
            )
            parent.children.append(node)
            parent.parts.setdefault(role, node)
            if cursor.goto_first_child():
                parents.append(node)
                continue
            node.word = node.text
        elif role == "operator":
            parent.word = found.type
        while not cursor.goto_next_sibling():
            if not cursor.goto_parent():
                return parents[0].only
            parents.pop()
    return parents[0].only
