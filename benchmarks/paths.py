"""What a chain costs beside its parts, and a sample of several channels beside that of one."""

from pathlib import Path
from statistics import geometric_mean

import specs

from fixpole.errors import PromiseError
from fixpole.verify.measure import measure

CORES = ("cortex-m0plus", "cortex-m4")


def _instructions(filters: specs.Filters, folder: Path, core: str, **defaults: int) -> dict[str, float]:
    if errors := specs.build(filters, folder, target=core, **defaults):
        raise PromiseError(next(iter(errors.values())))
    return {name: measure(folder / f"{name}.c", name, core).block_instructions or 0.0 for name in filters}


def chain_rows(core: str, work: Path) -> list[list[str]]:
    filters, rows = specs.load("paths"), []
    counts = _instructions(filters, work / f"chains-{core}", core)
    for name, keys in filters.items():
        if apart := sum(counts[part] for part in keys.get("source", ())):
            figures = f"{counts[name]:.1f}", f"{apart:.1f}", f"{counts[name] / apart:.2f}"
            rows.append([", ".join(keys["source"]), core, *figures])
    return rows


def channel_rows(core: str, work: Path) -> list[list[str]]:
    corpus, rows = specs.load("corpus"), []
    one, *more = (_instructions(corpus, work / f"channels{n}-{core}", core, channels=n) for n in (1, 2, 3))
    for channels, counts in enumerate(more, 2):
        ratios = [counts[name] / one[name] for name in corpus]
        rows.append([core, str(channels), *(f"{pick(ratios):.2f}" for pick in (min, geometric_mean, max))])
    return rows
