"""The filters that a file's functions compute, found by giving each function an impulse."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from .... import dsp
from ..listing import Array, Floats, Recurrence, is_unity
from .entries import Caller, Entry, entries
from .machine import Budget, CFunction, Interpreter, OutOfSteps, following
from .program import CProgram
from .syntax import CodeError, SyntaxNode
from .transfer import floats, transfer_function
from .values import Ref, Signal, Value

_STEPS_OF_A_FILE = 1_600_000
_STEPS_OF_AN_IMPULSE = 600_000
_SAMPLES_OF_THE_CHECK = 12
_ACCESSES = ("subscript_expression", "field_expression", "pointer_expression")


def _multiplies(node: SyntaxNode) -> bool:
    """Whether this is a product with a stored value, or a call that may hide one."""
    if node.word in ("*", "*=") and node.kind != "pointer_expression":
        return True
    is_call = node.kind == "call_expression" and not re.search("print|^arm_", node.children[0].text[:80])
    return is_call and sum(one.kind in _ACCESSES for one in node.children[-1].children) > 1


def _names(function: CFunction) -> set[str]:
    """The names that a function uses, other than for their size."""
    pending, names = [function.node["body"]], set()
    while pending:
        node = pending.pop()
        names.add(node.word)
        pending += node.children if node.kind != "sizeof_expression" else []
    return names


def _may_filter(function: CFunction, tables: set[str], by_pointer: bool) -> bool:
    """Whether a function computes with a table, or changes it."""
    nodes = list(function.node["body"].walk())
    targets = (node.children[0] for node in nodes if node.kind == "assignment_expression")
    if any(node.kind == "subscript_expression" and node.children[0].word in tables for node in targets):
        return True
    stored = [node for node in nodes if node.kind in _ACCESSES and node.word != "&"]
    has_pointer = "::" in function.name or any(re.search(r"[*\[&]", one.text) for one in function.parameters)
    is_named = any(node.children[0].word in tables for node in stored if node.children) or (
        bool(stored) and any(node.role in ("value", "right") and node.word in tables for node in nodes)
    )
    return any(map(_multiplies, nodes)) and (is_named or (by_pointer and has_pointer and bool(stored)))


def _respond(caller: Caller, impulse: Sequence[Signal], length: int, response: list[Signal]) -> bool:
    """Fill `response` until it decides the filter. Say whether it has then ended, as an FIR filter's does."""
    caller.start()
    outputs: list[Value] = []
    if caller.entry.takes_blocks:
        try:
            caller.feed([*impulse, *[Signal(0)] * (length - len(impulse))], outputs)
        except OutOfSteps:
            response += [value for value in outputs if type(value) is Signal][:-1]
            raise
        response += [value if type(value) is Signal else Signal(0) for value in outputs]
        return not any(response[-length // 3 :])
    while len(response) < length:
        caller.feed(impulse[len(response) :][:1] or [Signal(0)], outputs)
        response.append(outputs[0] if type(outputs[0]) is Signal else Signal(0))
        states = list(caller.machine.states())
        if len(response) >= len(impulse) and not any(states):
            return True
        if len(response) >= 2 * len(states) + 2 + len(impulse):
            break
    return False


def _long_taps(response: Floats, machine: Interpreter, tables: Sequence[Array]) -> Floats:
    """A long FIR filter takes too many steps to follow to its end. Its start shows its order and gain."""
    line = max((len(store.cells) for store in machine.signal_stores.values()), default=0)
    readings: list[Floats] = []
    for table in tables if np.count_nonzero(response) >= 8 else ():
        values = table.values.ravel()
        is_whole = line < 2 * len(values) - 1 or dsp.linear_phase_type(values / abs(values).max(), 1e-6)
        for taps in (values, values[::-1]) if is_whole and len(values) > len(response) else ():
            start = taps[: len(response)]
            scaled = taps * (response @ start) / (start @ start)
            if np.allclose(scaled[: len(response)], response, rtol=1e-9, atol=0):
                readings += [scaled] * (not readings or not np.allclose(readings[0], scaled, atol=0))
    if len(readings) != 1 or len(tables) != 1:
        raise OutOfSteps("it takes too many steps")
    return readings[0]


def _check_wholly_read(table: Array, machine: Interpreter) -> None:
    """Code may pass over a0, padding, and the mirror image of a value that it reads."""
    values = table.values.ravel()
    if table.name in machine.seen and not table.columns:
        read = {abs(values[index]) for index in machine.seen[table.name] if index < len(values)}
        unread = [value for value in set(abs(values)) - read if value and not is_unity(float(value), values)]
        if read and unread:
            raise CodeError(f"it uses only some of the values of {table.name}")


def _follow(program: CProgram, entry: Entry, tables: Sequence[Array], budget: Budget) -> Recurrence:
    names = [table.name for table in tables]
    length = max(128, 3 * sum(table.values.size for table in tables) + 12) if entry.takes_blocks else 1 << 14
    share = Budget(allowed := min(budget.steps, _STEPS_OF_AN_IMPULSE))
    response: list[Signal] = []
    try:
        machine = program.start(share)
        is_cut = False
        try:
            has_ended = _respond(Caller(machine, entry, names), [Signal(1)], length, response)
        except OutOfSteps:
            is_cut = True
    finally:
        budget.steps -= allowed - share.steps
    seen = {name for name, cells in machine.seen.items() if cells}
    read = [one for one in tables if any(f"{name}.".startswith(f"{one.name}.") for name in seen)]
    if is_cut:
        b, a = _long_taps(floats(response), machine, read)[None], np.ones((1, 1))
    elif not any(response):
        raise CodeError("it gives no output, so its coefficients must be set elsewhere")
    elif has_ended:
        b, a = np.trim_zeros(floats(response), "b")[None], np.ones((1, 1))
    else:
        b, a = transfer_function(response)
    for table in read if not is_cut else ():
        _check_wholly_read(table, machine)
    # An impulse that comes a sample later, and is negative, must give the same response later and negative.
    later: list[Signal] = []
    caller = Caller(program.start(budget), entry, names)
    count = min(len(response) + 1, _SAMPLES_OF_THE_CHECK)
    with suppress(OutOfSteps):
        _respond(caller, [Signal(0), Signal(-1)], length if entry.takes_blocks else count, later)
    if len(later) < 2 or any(x != -y for x, y in zip(later, [Signal(0), *response], strict=False)):
        raise CodeError("it treats some samples differently from others")
    seen |= {name for name, lines in program.preprocessor.uses.items() if lines & machine.lines}
    return Recurrence(entry.name, b, a, tuple(one.name for one in read), frozenset(seen | machine.called))


def _outermost_first(functions: Sequence[CFunction], names: Mapping[str, set[str]]) -> list[CFunction]:
    ordered: list[CFunction] = []
    rest = list(functions)
    while rest:
        short = {one.name: one.name.rpartition("::")[2] for one in rest}
        inner = {name for name in short if any(short[name] in names[by] for by in short if by != name)}
        ordered += [one for one in rest if one.name not in inner] or rest
        rest = [one for one in rest if one not in ordered]
    return ordered


def find_recurrences(
    program: CProgram, machine: Interpreter, tables: Sequence[Array], wanted: str | None
) -> tuple[list[Recurrence], str]:
    """The filters that were followed, and why other code that may be a filter was not."""
    functions = [one for overloads in machine.functions.values() for one in overloads]
    if len(functions) > 200:
        return [], "it has more than 200 functions"
    names = {one.name: _names(one) for one in functions}
    budget = Budget(_STEPS_OF_A_FILE)
    found: list[Recurrence] = []
    followed: set[str] = set()
    failures: dict[str, str] = {}
    for function in _outermost_first(functions, names):
        if function.name in followed and function.name != wanted:
            continue
        try:
            with following(function.node):
                ways = list(entries(machine, function))
        except CodeError as error:
            failures[function.name], ways = str(error), []
        for entry in ways[:40]:
            try:
                with following(function.node):
                    recurrence = _follow(program, entry, tables, budget)
            except CodeError as error:
                failures.setdefault(function.name, str(error))
                continue
            if recurrence.b.size + recurrence.a.size > 2:  # or else it only converts samples
                followed |= recurrence.uses
                found += [recurrence] * (function.name == wanted or not any(map(recurrence.equals, found)))
    roots = {table.name.partition(".")[0] for table in tables}
    if not (tables or found):  # code may fill a table that is declared empty
        roots = {name for name, one in machine.globals.items() if isinstance(one, Ref) and one.shape}
    inner = {name.rpartition("::")[2] for name in followed & set(names)}
    for function in functions:
        wraps = function.name in failures and bool(names[function.name] & (inner | roots))
        if function.name not in followed and (wraps or _may_filter(function, roots, not found)):
            reason = next(iter(failures.values()), "fixpole cannot tell its input and its output")
            return found, f"{function.name}() cannot be followed: {failures.get(function.name, reason)}"
    for name, macro in program.preprocessor.macros.items():
        if (
            name not in program.preprocessor.uses
            and roots & set(macro.body)
            and {"*", "["} <= set(macro.body)
        ):
            return found, f"the macro {name} computes with the table, and nothing in the file uses it"
    for top in program.top_level():
        is_loose = top.kind == "ERROR" or top.kind.endswith("_statement")
        if is_loose and any(node.word in roots for node in top.walk()) and any(map(_multiplies, top.walk())):
            return found, f"{top.error('stands outside any function, and cannot be followed')}"
    return found, "" if found or tables else next(iter(failures.values()), "")
