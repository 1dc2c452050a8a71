"""What `build` prints about a filter."""

from ..emit.prose import block_words, cost_units, delay_words, path_facts, stage_facts, steady_facts
from ..manifest import Manifest
from ..search.comparison import ComparisonRow
from .tables import folded, table

_HEADERS = (
    "structure",
    "form",
    "bits",
    "arithmetic",
    "sensitivity",
    "pole shift",
    "margin dB",
    "SNR dB",
    "instr.",
    "",
)


def comparison(rows: tuple[ComparisonRow, ...], optimize: str) -> str:
    cells = [
        (
            row.structure,
            row.form,
            str(row.coefficient_bits),
            row.arithmetic,
            f"{row.pole_sensitivity:.3g}",
            f"{row.pole_shift:.1e}",
            f"{row.margin_db:.3f}",
            "-" if row.snr_db is None else f"{row.snr_db:.1f}",
            str(row.cost.flash_bytes) if optimize == "size" else f"{row.cost.instructions:.0f}",
            row.verdict,
        )
        for row in rows
    ]
    headers = [header.replace("instr.", "flash") if optimize == "size" else header for header in _HEADERS]
    if not rows[0].form:  # Each row is then a list of stages.
        kept = (0, 2, 7, 8, 9)
        return table(
            ["stages", *(headers[k] for k in kept[1:])],
            [[row[k] for k in kept] for row in cells],
            "<>>><",
            keys=1,
        )
    return table(headers, cells, "<<><>>>>><", keys=2)


def evidence(manifest: Manifest) -> str:
    cost = manifest.cost
    lines = [
        (each.promise, each.method if each.kept or each.method == "waived" else "FAILS", each.detail)
        for each in manifest.promises[:-1]
    ]
    if manifest.error_reached_lsb is not None:
        lines.insert(
            3, ("", "", f"an input built to make the error large reaches {manifest.error_reached_lsb:g} LSB")
        )
    lines += [(label.replace("Step", "step"), "computed", fact) for label, fact in steady_facts(manifest)]
    lines += [(label.lower(), "given", fact) for label, fact in path_facts(manifest)]
    lines += [("blocks", "chosen", block_words(manifest))] * (
        len(manifest.blocks) > 1 and not manifest.stages
    )
    lines += [(label.lower(), "chosen", fact) for label, fact in stage_facts(manifest)]
    lines += (
        [("delay", "computed", delay_words(manifest))]
        if manifest.stages and manifest.reached.delay_samples is not None
        else []
    )
    each, one = cost_units(manifest)
    lines += [
        (
            "cost",
            "modelled",
            f"{cost.instructions:.0f} instructions ({cost.cycles:.0f} cycles) {each} in blocks, "
            f"{cost.step_instructions:.0f} ({cost.step_cycles:.0f}) "
            f"{f'for {one}' if manifest.stages else 'singly'}",
        ),
        ("", "", f"up to about {cost.flash_bytes} bytes of flash, {cost.state_bytes} bytes of state"),
    ]
    return "\n".join(folded(detail, f"  {name:<9} {method:<10} ") for name, method, detail in lines)
