"""The ways into a file's code: which functions may filter samples, and how to call them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ..listing import SECTION_WORDS, role, words
from .calls import call
from .declarations import create, declared, named_type
from .machine import CFunction, Interpreter
from .syntax import CodeError
from .values import CType, Record, Ref, Signal, Value

_START = re.compile(r"init|setup|reset|begin|clear", re.I)
_COUNT = {"n", "len", "length", "size", "count", "num", "frames", "samples", "ntaps", "taps", "nsamples"}
_NOT_A_SAMPLE = {"ch", "channel", "index", "idx", "i", "k", "mode", "band", "stage", "section", "order"}
_OUTPUT = {"out", "output", "dst", "dest", "y", "result", "filtered"}
_COEFFICIENTS = {"h", "c", "taps", "coef", "coefs", "coeff", "coeffs", "coefficients", "sos", "kernel"}
_STATE = {"state", "states", "z", "w", "delay", "history", "hist", "line", "mem"}
_STATE_CELLS = 1024


@dataclass(frozen=True)
class Parameter:
    name: str
    use: str
    """One of sample, count, input, output, table, state and object."""
    type: CType


@dataclass(frozen=True)
class Entry:
    """A function, with the object that it works on. `getter` gives the output, if that is a second call."""

    function: CFunction
    parameters: tuple[Parameter, ...]
    owner: CType | None = None
    instance: str = ""
    """The global object, or "" for a new one."""
    elements: tuple[int, ...] = (0,)
    """The elements of that object that a sample goes through."""
    getter: CFunction | None = None
    label: str = ""

    @property
    def name(self) -> str:
        return self.function.name + (f"({self.label})" if self.label else "")

    @property
    def takes_blocks(self) -> bool:
        return any(parameter.use == "input" for parameter in self.parameters)


def _parameters(machine: Interpreter, function: CFunction) -> tuple[Parameter, ...] | None:
    """What each parameter is for, or None if the function does not take one signal."""
    found = []
    for node in function.parameters:
        one = next(declared(node), None)
        if one is None or "type" not in node.parts:
            return None
        of, name = named_type(machine, node["type"]), set(words(one.name))
        if of.members:
            use = "object"
        elif not (one.is_pointer or one.sizes or of.shape or of.is_pointer):
            use = (
                "count" if of.bits and name & _COUNT else "" if of.bits and name & _NOT_A_SAMPLE else "sample"
            )
        elif name & _COEFFICIENTS or role(one.name)[0] in ("b", "a"):
            use = "table"
        else:
            use = "output" if name & _OUTPUT else "state" if name & _STATE else "input"
        found.append(Parameter(one.name, use, replace(of, shape=(), is_pointer=False)))
    if any(one.use == "sample" for one in found):
        found = [replace(one, use="state") if one.use == "input" else one for one in found]
    uses = [one.use for one in found]
    if "" in uses or max(map(uses.count, ("object", "output", "count"))) > 1:
        return None
    return tuple(found)


def _owner(machine: Interpreter, function: CFunction, parameters: Sequence[Parameter]) -> CType | None:
    of_method = machine.types.get(function.name.rpartition("::")[0])
    return of_method or next((one.type for one in parameters if one.use == "object"), None)


def _without_input(machine: Interpreter, owner: CType | None) -> Iterator[CFunction]:
    """The functions that take nothing, or only an object of the type `owner`."""
    for function in (one for overloads in machine.functions.values() for one in overloads):
        parameters = _parameters(machine, function)
        if parameters is not None and all(one.use == "object" for one in parameters):
            of = _owner(machine, function, parameters)
            if (of and of.members) is (owner and owner.members) and "type" in function.node.parts:
                yield function


def _returns_value(function: CFunction) -> bool:
    return "type" in function.node.parts and function.node["type"].text != "void"


def entries(machine: Interpreter, function: CFunction) -> Iterator[Entry]:
    parameters = _parameters(machine, function) or ()
    uses = [one.use for one in parameters]
    if uses.count("sample") + uses.count("input") != 1 or "type" not in function.node.parts:
        return
    if _START.search(function.name) or re.search(r"(^|_|::)set", function.name):
        return
    entry = Entry(function, parameters, _owner(machine, function, parameters))
    ways = [entry]
    if not (_returns_value(function) or "output" in uses or "input" in uses):
        getters = (one for one in _without_input(machine, entry.owner) if _returns_value(one))
        ways = [replace(entry, getter=one) for one in getters if one.name != "main"][:3]
    objects = {
        name: len(found.store.cells)
        for name, found in machine.globals.items()
        if entry.owner and isinstance(found, Ref) and found.store.type.members is entry.owner.members
    }
    for way in ways:
        yield from [way] * (not objects)
        for name, count in objects.items():
            if count == 1 or SECTION_WORDS & set(words(name)):
                yield replace(way, instance=name, elements=tuple(range(count)), label=name)
            else:
                yield from (
                    replace(way, instance=name, elements=(index,), label=f"{name}[{index}]")
                    for index in range(min(count, 16))
                )


@dataclass
class Caller:
    """Gives samples to an entry, on a machine of its own."""

    machine: Interpreter
    entry: Entry
    tables: Sequence[str]

    @cached_property
    def _objects(self) -> list[Ref]:
        entry, machine = self.entry, self.machine
        if entry.owner is None:
            return []
        found = machine.find(entry.instance) or create(machine, entry.owner.name, entry.owner)
        machine.globals[f"*{entry.name}"] = found
        return [Ref(found.store, index) for index in entry.elements]

    def start(self) -> None:
        """Run what the program would run before its first sample."""
        machine = self.machine
        machine.is_starting = True
        for owner, target in (*((self.entry.owner, one) for one in self._objects), (None, None)):
            for function in _without_input(machine, owner):
                names = {node.word for node in function.node["body"].walk()}
                is_ours = owner or names & {*machine.globals, *machine.functions}
                if _START.search(function.name) and is_ours:
                    self._call(function, [target] * len(function.parameters), target)
        machine.is_starting = False

    def _call(self, function: CFunction, arguments: Sequence[Value], target: Ref | None) -> Value:
        this = target.store.cells[target.offset] if target and "::" in function.name else None
        return call(self.machine, function, arguments, this if type(this) is Record else None)

    def _table(self, parameter: Parameter) -> Ref:
        kind = role(parameter.name)[0]
        names = [name for name in self.tables if kind not in ("b", "a") or role(name)[0] == kind]
        found = self.machine.find(names[0]) if len(names) == 1 else None
        if found is None or not found.shape:
            raise CodeError(f"nothing in the file shows which table {parameter.name} is")
        return found

    def _buffer(self, parameter: Parameter, length: int) -> Ref:
        return Ref(self.machine.allocate(parameter.name, parameter.type, length))

    def feed(self, samples: Sequence[Signal], outputs: list[Value]) -> None:
        """`outputs` gets what was computed, also if the steps run out within a block."""
        machine, entry = self.machine, self.entry
        targets: Sequence[Ref | None] = self._objects
        for target in targets or [None]:
            given: dict[str, Value] = {"sample": samples[0], "object": target, "count": len(samples)}
            arguments = []
            for parameter in entry.parameters:
                if parameter.use in ("input", "output"):
                    given[parameter.use] = self._buffer(parameter, len(samples))
                elif parameter.use == "table":
                    table = self._table(parameter)
                    is_rows = any("][" in node.text for node in entry.function.parameters)
                    given["table"] = Ref(table.store, 0, table.shape[1:] if is_rows else ())
                elif parameter.use == "state":
                    key = f"*{parameter.name}"
                    if key not in machine.globals:
                        machine.globals[key] = self._buffer(parameter, _STATE_CELLS)
                    given["state"] = machine.globals[key]
                elif parameter.use == "count" and not entry.takes_blocks:
                    given["count"] = self._table(parameter).shape[0]
                arguments.append(given[parameter.use])
            if "input" in given:
                given["input"].store.cells[:] = samples
            result = given.get("output") or given.get("input")
            try:
                value = self._call(entry.function, arguments, target)
            finally:
                outputs[:] = given["output"].store.cells if "output" in given else []
            if entry.getter:
                value = self._call(entry.getter, [target] * len(entry.getter.parameters), target)
            is_returned = type(value) is Signal and "output" not in given
            if is_returned and entry.takes_blocks:
                raise CodeError("its caller keeps the past samples, in an order that it does not show")
            outputs[:] = samples = result.store.cells if result and not is_returned else [value]
