"""`fixpole export`: tables for CMSIS-DSP's kernels."""

from typing import Annotated

import typer

from ..errors import PromiseError
from .arguments import CheckFlag, Folder, Only, Overwrite, Spec, check_folder, chosen_specs
from .progress import progress
from .results import check_or_write, say


def command(
    spec: Spec,
    output: Folder,
    only: Only = None,
    force: Annotated[bool, typer.Option("--force", help="Write tables that miss their response.")] = False,
    check: CheckFlag = False,
    overwrite: Overwrite = False,
) -> None:
    """Write tables for CMSIS-DSP's biquad or FIR kernel.

    It also says which promises that kernel keeps.

    \b
    Example:
      fixpole export filters.toml -o tables
    """
    check_folder(output, writing=not check)
    specs = chosen_specs(spec, only)

    from ..design.rates import refuse_rate_change
    from ..design.textbook import design_filter
    from ..search.paths.links import refuse_path

    for each in specs.values():
        refuse_rate_change(each, "export", "`fixpole build`")
    designs = {name: design_filter(each) for name, each in specs.items()}
    for name, each in specs.items():
        refuse_path(each, designs[name], "export", each.options.has_limits)

    from ..cmsis.header import render_export, setup, verdicts
    from ..cmsis.search import export_filter

    exports = []
    with progress("Scaling", len(designs)) as advance:
        for name, design in designs.items():
            exports.append(export_filter(specs[name], design))
            advance(1)
    for export in () if check else exports:
        say(f"{export.name}: {export.tables.design.summary}; {setup(export)}")
        say(*(f"  {line}" for line in (*designs[export.name].notes, *verdicts(export))), "")
    misses = [
        f"{specs[export.name].where}: with {export.tables.kernel}, {export.promises[0].detail}.\n"
        + ('Set format = "q31", or use' if export.tables.options.format == "q15" else "Use")
        + " `fixpole build`, which has other structures."
        for export in exports
        if not export.meets_response
    ]
    if misses and not force:
        raise PromiseError("\n".join([*misses, "Nothing was written. --force writes the tables anyway."]))

    files = {
        output / file: text.encode() for each in exports for file, text in render_export(each, spec).items()
    }
    check_or_write(files, output, check=check, overwrite=overwrite)
