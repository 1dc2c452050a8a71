"""The state of a C program that is being followed: its names, its memory and the work that it has left.

This walks a syntax tree. It has no access to files, to the system or to Python's own evaluation.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from .syntax import CodeError, SyntaxNode
from .values import CType, Record, Ref, Signal, Store, Unset, Value, converted

Rule = Callable[["Interpreter", SyntaxNode], Value]
Scope = dict[str, Ref | CodeError]
"""A name whose declaration could not be followed holds the reason."""

_MOST_CELLS = 1 << 21


class OutOfSteps(CodeError):
    pass


@dataclass
class Budget:
    steps: int


@dataclass(frozen=True)
class CFunction:
    name: str
    """With its class, as in "Biquad::step"."""
    node: SyntaxNode
    parameters: tuple[SyntaxNode, ...]


@dataclass
class Interpreter:
    rules: Mapping[str, Rule]
    place: Callable[["Interpreter", SyntaxNode], Ref]
    """Finds the object that an expression names."""
    construct: Callable[["Interpreter", Record, list[SyntaxNode]], None]
    """Runs the constructor of an object."""
    budget: Budget
    ones: Collection[str] = ()
    """Variables that hold 1, whatever their declarations say."""
    types: dict[str, CType] = field(default_factory=dict)
    functions: dict[str, list[CFunction]] = field(default_factory=dict)
    globals: Scope = field(default_factory=dict)
    defined: set[str] = field(default_factory=set)
    """The globals that were given values."""
    scopes: list[Scope] = field(default_factory=list)
    statics: dict[SyntaxNode, Ref] = field(default_factory=dict)
    this: Record | None = None
    seen: dict[str, set[int]] = field(default_factory=dict)
    """The cells that were read, under the name of each variable."""
    lines: set[int] = field(default_factory=set)
    """The lines whose literals were evaluated."""
    called: set[str] = field(default_factory=set)
    signal_stores: dict[int, Store] = field(default_factory=dict)
    limit_tests: int = 0
    """How often a signal was compared with a limit."""
    within_limit: bool = False
    """Whether the running statement was chosen by such a comparison."""
    statement: SyntaxNode | None = None
    """The last expression that stood as a statement, so that its value is not used."""
    is_starting: bool = False
    """Whether this is the code that runs before the first sample, which also sets up the hardware."""
    cells: int = 0

    def run(self, node: SyntaxNode) -> Value:
        self.budget.steps -= 1
        if self.budget.steps < 0:
            raise OutOfSteps("it takes too many steps")
        rule = self.rules.get(node.kind)
        if rule is None:
            raise node.error("is a part of C that fixpole does not follow")
        return rule(self, node)

    def spend(self, steps: int) -> None:
        self.budget.steps -= steps
        if self.budget.steps < 0:
            raise OutOfSteps("it takes too many steps")

    def allocate(self, name: str, of: CType, count: int) -> Store:
        self.cells += count
        if self.cells > _MOST_CELLS:
            raise CodeError(f"{name} takes too much memory")
        self.spend(count // 16)
        return Store(name, of, [Unset()] * count, self.seen.setdefault(name, set()))

    def find(self, name: str) -> Ref | None:
        for scope in reversed(self.scopes):
            if name in scope:
                found = scope[name]
                break
        else:
            if self.this and name in self.this.members:
                return self.this.members[name]
            if name not in self.globals:
                return None
            found = self.globals[name]
        if isinstance(found, CodeError):
            raise CodeError(str(found))
        return found

    def load(self, place: Ref, node: SyntaxNode) -> Value:
        store, offset, shape = place
        if shape:
            return Ref(store, offset, shape[1:])
        if not 0 <= offset < len(store.cells):
            raise node.error(f"reads outside {store.name}")
        store.seen.add(offset)
        return store.cells[offset]

    def save(self, place: Ref, value: Value, node: SyntaxNode) -> Value:
        store, offset, shape = place
        if shape or not 0 <= offset < len(store.cells):
            raise node.error(f"writes outside {store.name}")
        if type(value) is Signal:
            self.signal_stores[id(store)] = store
        elif self.within_limit:
            raise node.error("depends on the size of the signal")
        elif type(value) is Record:
            if type(store.cells[offset]) is not Record:
                raise node.error("copies an object of another type")
            return self._copy(store.cells[offset], value, node)
        else:
            value = converted(value, store.type)
        store.cells[offset] = value
        return value

    def _copy(self, target: Record, source: Record, node: SyntaxNode) -> Record:
        if target.members.keys() != source.members.keys():
            raise node.error("copies an object of another type")
        for name, member in source.members.items():
            self.spend(len(member.store.cells))
            for offset in range(len(member.store.cells)):
                value = self.load(Ref(member.store, offset), node)
                self.save(Ref(target.members[name].store, offset), value, node)
        return target

    def states(self) -> Iterator[Signal]:
        """The signals that outlast a call."""
        pending = [*self.globals.values(), *self.statics.values()]
        visited = set()
        while pending:
            found = pending.pop()
            if isinstance(found, CodeError) or id(found.store) in visited:
                continue
            store = found.store
            visited.add(id(store))
            if id(store) in self.signal_stores:
                self.spend(len(store.cells) // 16)
                yield from (cell for cell in store.cells if type(cell) is Signal)
            elif store.type.members or store.type.is_pointer:
                self.spend(len(store.cells))
                for cell in store.cells:
                    pending += cell.members.values() if type(cell) is Record else [cell] * (type(cell) is Ref)


@contextmanager
def following(node: SyntaxNode) -> Iterator[None]:
    """Code may divide by zero, or do with a pointer what only a number allows."""
    try:
        yield
    except (ArithmeticError, TypeError, ValueError):
        raise node.error("has arithmetic with no finite result") from None
    except RecursionError:
        raise node.error("nests too deep") from None
