"""NAME_cmsis.h: the tables for a CMSIS-DSP kernel, under a banner that says which promises it keeps."""

import shlex
import textwrap
from pathlib import Path

from ..emit.prose import TERMS, WIDTH, labelled
from ..emit.render import environment
from ..files.output import MARK
from .search import Export


def setup(export: Export) -> str:
    """The kernel, and the arguments that its init function needs."""
    tables = export.tables
    if tables.fir:
        return f"{tables.kernel}, numTaps = {len(tables.stored_rows[0])}"
    return f"{tables.kernel}, numStages = {len(tables.rows)}, postShift = {tables.post_shift}"


def verdicts(export: Export) -> list[str]:
    """A labelled paragraph for each promise, in lines that fit a C comment."""
    lines = []
    for each in export.promises:
        verdict = f"kept ({each.method})" if each.kept else "NOT KEPT"
        lines += labelled(each.promise.replace("_", " ").capitalize(), f"{verdict}: {each.detail}")
    return lines


def _banner(export: Export, spec: Path | None) -> list[str]:
    tables, options = export.tables, export.tables.options
    # Only the file's own name, so that the text is the same on every computer.
    argument = shlex.quote("./" * spec.name.startswith("-") + spec.name) if spec else "SPEC"
    lines = [f"{MARK}. Do not edit; to make it again: fixpole export {argument} -o .", TERMS, ""]
    lines += [*textwrap.wrap(f"{export.name}: {tables.design.summary}", WIDTH - 3), ""]
    if not export.meets_response:
        lines += [
            "WARNING: these tables do NOT give the response asked for. They were written with --force.",
            "",
        ]
    lines += labelled("Kernel", setup(export))
    lines += labelled("Samples", f"{options.format.upper()} at {tables.design.sample_rate:g} Hz")
    if tables.realization.nodes[0].clamp:
        lines += labelled("Input", "{} to {}; the kernel does not enforce that".format(*options.input_range))
    return [*lines, "", *verdicts(export)]


def render_export(export: Export, spec: Path | None = None) -> dict[str, str]:
    tables = export.tables
    text = (
        environment()
        .get_template("cmsis.h.j2")
        .render(
            banner=_banner(export, spec),
            name=f"{export.name}_cmsis",
            tables=tables,
            factors=tables.transfer[0],
            format=tables.options.format,
        )
    )
    return {f"{export.name}_cmsis.h": text}
