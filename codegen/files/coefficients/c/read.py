"""A C or C++ file as a listing: its tables, its constants and the filters that its functions compute."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....errors import InputError
from ..exports import check_matlab_structure
from ..gathering import split_label
from ..listing import Array, FileKeys, Listing, Recurrence, is_gain_name
from ..remarks import columns_in_comments
from .cmsis import with_cmsis_uses
from .gains import literal_gains
from .machine import Budget, OutOfSteps
from .objects import declared_arrays
from .preprocess import COMMENT
from .program import CProgram, load_program
from .recurrence import find_recurrences
from .syntax import parse

_TYPE = r"(?:float|double|short|long|char|int|auto|void|fractional|\w{1,40}_[tT])"
_C = re.compile(
    rf"""^[ \t]*\#(?:[ \t]*include[ \t]*[<"]|define[ \t]+\w|[ \t]+define[ \t]+[A-Z_]{{2}}|pragma\b)
       | \b{_TYPE}[ \t*&>]+(?:\w{{1,40}}[ \t]+){{0,2}}[\w:]{{1,99}}\s{{0,9}}
         (?:\[[^\n=]{{0,200}})?(?:=|\{{|\([^()]{{0,300}}\)\s*\{{)
       | \w[ \t]+\w{{1,99}}[ \t]*(?:\[[^\n=]{{0,200}}\][ \t]*)?=\s*\{{[^;]{{0,9999}}\}}\s*;
       | \bstd::""",
    re.X | re.M,
)
_NOT_C = re.compile(
    r"\w\[,?\](?:\[\])?[ \t]+\w+[ \t]*=|\bnew[ \t]+\w+\[\]|'\{|^[ \t]*(?:import|from|def)[ \t]+\w", re.M
)
_C_LIST = re.compile(rf"\s*(?:[-+]?\s*\(\s*{_TYPE}\s*\)|[-+]?[\d.]+(?:[eE][-+]?\d+)?[fF]\s*,)")
_STEPS_OF_DECLARATIONS = 1_000_000


def is_c(text: str) -> bool:
    code = re.sub(r"(?m)^[ \t]*(?:%|#[ \t]+(?!define|include)).*", "", COMMENT.sub(_if_string, text))
    return bool(_C_LIST.match(code) or (_C.search(code) and not _NOT_C.search(code)))


def _if_string(found: re.Match[str]) -> str:
    return '""' if found[0][0] == '"' else " "


def read_c(text: str, header: str, header_name: str, keys: FileKeys) -> Listing:
    """`header` is the text of the header beside the file. It is code only if the file includes it."""
    check_matlab_structure(text)
    code = re.sub(r"(?m)^[ \t]*```.*", "", text)
    if _C_LIST.match(COMMENT.sub(_if_string, code)):  # the inside of an initialiser, kept to be included
        code = f"double values[] = {{{code}\n}};"
    included = header if re.search(rf'#\s*include\s*["<][^\n]*?{re.escape(header_name)}', text) else ""
    text = f"{text}\n{header}"
    try:
        program = load_program(code, included)
        machine = program.start(Budget(_STEPS_OF_DECLARATIONS))
        arrays = with_cmsis_uses(list(declared_arrays(program, machine)), program.tree, machine)
        for call in re.findall(r"arm_\w+_init_\w+\s*\([^;]{1,300}\)", " ".join(COMMENT.findall(text)))[:20]:
            arrays = with_cmsis_uses(arrays, parse(f"void f() {{ {call}; }}"), machine)
        names = {one.name for one in arrays if one.values.ndim and one.values.any()}
        gains = list(literal_gains(program.tree, machine, names))
    except OutOfSteps:
        raise InputError("it is too much C for a filter. Copy the filter to a file of its own.") from None
    # MATLAB's NL and DL hold the lengths of rows.
    arrays = [one for one in arrays if not re.fullmatch(r"[ND]L\d*|[ND]L_\w+|\w+_[ND]L", one.name)]
    tables = [one for one in arrays if one.values.ndim]
    settings = [*(one for one in arrays if not one.values.ndim), *_macros(program)]
    in_tables = {name for name, cells in machine.seen.items() if cells}
    in_tables |= {name for name, lines in program.preprocessor.uses.items() if lines & machine.lines}
    in_code = {node.word for one in program.functions() for node in one.walk()} | set(
        program.preprocessor.uses
    )
    # Constants such as B0 and A1 form a table, whose meaning depends on the code that uses them.
    labelled = {one.name for one in settings if split_label(one.name)} & in_code - in_tables
    elsewhere = {name for name in in_code - labelled if not is_gain_name(name)}
    settings = [
        replace(one, is_setting=True, is_used=one.name in in_tables or one.name in elsewhere)
        for one in settings
    ]
    filled = [one for one in tables if one.values.any() and not one.is_setting]
    recurrences, unfollowed = find_recurrences(program, machine, filled, keys.array)
    if len(labelled) > 2 and not (recurrences or unfollowed):
        unfollowed = f"the code that uses {min(labelled)} cannot be followed"
    if keys.has_gain_db and filled:
        recurrences = _without_gains(recurrences, settings, filled, code, included, keys)
    settings += [] if recurrences else gains
    columns = columns_in_comments(text)
    return Listing(
        "MATLAB C header" if "MATLAB" in text else "TFilter C" if "t-filter" in text else "C array",
        (*(one if one.columns else replace(one, columns=columns) for one in tables), *settings),
        text,
        unread=tuple(_unread(program)),
        has_more=any(program.functions()) or any(not one.is_used for one in settings),
        recurrences=tuple(recurrences),
        unfollowed=unfollowed,
    )


def _macros(program: CProgram) -> Iterator[Array]:
    macros = program.preprocessor.macros
    if len(macros) > 2000:
        raise InputError("it defines more than 2000 macros. Copy the filter to a file of its own.")
    for name, macro in list(macros.items()):
        body = "".join(macro.body)
        if macro.parameters is None and re.search(r"(?<!\w)\d", body) and not set(body) & set('",;'):
            value = program.preprocessor.value(name)
            problem = f"the macro {name} has no value that can be worked out." if value is None else ""
            yield Array(name, np.array(value or 0, dtype=float), problem=problem)


def _unread(program: CProgram) -> Iterator[str]:
    """Numbers that the parser could place in no declaration and no function."""
    for top in program.top_level():
        if top.kind == "function_definition":
            continue
        pending = [top]
        while pending:
            node = pending.pop()
            if node.kind in ("ERROR", "expression_statement", "compound_statement", "labeled_statement"):
                is_call = re.match(r"\w+\s*\(", node.text[:99]) and node.kind != "ERROR"
                numbers = (one for one in node.walk() if one.kind == "number_literal")
                if not is_call and next(numbers, None):
                    yield f"{node.error('is not a declaration or a function in C, or is cut short')}."
            elif node.role not in ("value", "default_value") and node.kind != "function_definition":
                pending += node.children


def _without_gains(
    found: Sequence[Recurrence],
    settings: Sequence[Array],
    tables: Sequence[Array],
    code: str,
    header: str,
    keys: FileKeys,
) -> list[Recurrence]:
    """The spec's gain_db stands for the gain constants beside the table, so follow the code without them."""
    uses: Collection[str] = {name for one in found for name in one.uses}
    gains = {one.name for one in settings if is_gain_name(one.name) and one.name in uses and not one.is_used}
    if not gains:
        return list(found)
    program = load_program(code, header, gains)
    plain = find_recurrences(program, program.start(Budget(_STEPS_OF_DECLARATIONS)), tables, keys.array)[0]
    by_name = {one.name: replace(one, uses=one.uses - gains) for one in plain}
    return [
        by_name[one.name] if one.name in by_name and one.equals(by_name[one.name], any_gain=True) else one
        for one in found
    ]
