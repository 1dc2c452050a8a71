"""What a tuned section costs beside a fixed one, what its setters cost, and what a PI's step costs."""

from itertools import product
from pathlib import Path
from statistics import geometric_mean

import specs

from fixpole import build_filter, parse_spec, write_filter
from fixpole.verify.measure import measure, setter_instructions

FILTERS = specs.load("tuning")
SECTIONS = {name: keys for name, keys in FILTERS.items() if keys["response"] != "pid"}
SECTION_HEADERS = [
    "section",
    "ranges",
    "block",
    "fixed",
    "ratio",
    "single",
    "fixed",
    "ratio",
    "setter",
    "RAM",
]
PI_CORES = ("cortex-m0plus", "cortex-m3", "cortex-m4", "rv32imc", "avr")
# CMSIS-DSP's arm_pid_q15, which has no limits.
PI_PEER = ["arm_pid_q15", "48", "27", "22", "", ""]


def _written(keys: specs.Keys, folder: Path, **more: object):
    manifest = build_filter(parse_spec({"filter": {"f": {**keys, **more}}})["f"])
    write_filter(manifest, folder)
    return manifest


def _hardest(keys: specs.Keys, core: str, folder: Path) -> tuple[float, float]:
    """The most that a fixed filter takes, in blocks and singly, at any corner of the ranges."""
    ranges = {key: (value["min"], value["max"]) for key, value in keys.items() if isinstance(value, dict)}
    found = []
    for corner in product(*ranges.values()):
        _written(keys, folder, target=core, floor_db=60, **dict(zip(ranges, corner, strict=True)))
        found.append(measure(folder / "f.c", "f", core))
    return max(each.block_instructions for each in found), max(each.single_instructions for each in found)


def section_rows(core: str, work: Path) -> list[list[str]]:
    rows, ratios, folder = [], [], work / f"tuning-{core}"
    for name, keys in SECTIONS.items():
        fixed, settings = (
            _hardest(keys, core, folder),
            _written(keys, folder, target=core).realization.settings,
        )
        own = measure(folder / "f.c", "f", core)
        pairs = list(zip((own.block_instructions, own.single_instructions), fixed, strict=True))
        ratios.append([ours / theirs for ours, theirs in pairs])
        cells = [text for a, b in pairs for text in (f"{a:.1f}", f"{b:.1f}", f"{a / b:.2f}")]
        setter = setter_instructions(folder / "f.c", "f", core, settings)
        rows.append([name, str(len(settings)), *cells, str(setter), str(own.state_bytes)])
    block, single = (f"{geometric_mean(column):.2f}" for column in zip(*ratios, strict=True))
    return [*rows, ["geometric mean", "", "", "", block, "", "", single, "", ""]]


def _step(keys: specs.Keys, core: str, folder: Path) -> str:
    """Within its limits, and held at one."""
    _written(keys, folder, target=core)
    each = (measure(folder / "f.c", "f", core, constant=error) for error in (3, 32767))
    return " / ".join(f"{own.single_instructions or own.single_cycles:.0f}" for own in each)


def controller_rows(work: Path) -> list[list[str]]:
    own = {name: keys for name, keys in FILTERS.items() if name not in SECTIONS}
    return [
        *([name, *(_step(keys, core, work / "pi") for core in PI_CORES)] for name, keys in own.items()),
        PI_PEER,
    ]
