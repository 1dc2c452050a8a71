"""A section whose coefficients are set while it runs, or a gain, or only limits.

    band[n] = band[n-1] + drive (x[n] - low[n-1]) + damp band[n-1]
    low[n]  = low[n-1] + tan (band[n] + band[n-1])

design/tuned.py has the rest of its equations, structures/tuned.py its graph, and analysis/tuned.py its proof.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..analysis.tuned import SectionEquations, SectionNodes, section_equations
from ..backend.form import Kernel, Site
from ..backend.straight import straight_kernel
from ..design.model import Subfilter
from ..pipeline import Block
from ..quantise.task import Finalist, Task


@dataclass(frozen=True)
class PlacedBlock(Block):
    """It is not linear, or not the same at all times. So it keeps its place in a chain, and search/paths
    builds it."""

    @classmethod
    def takes(cls, subfilter: Subfilter) -> bool:
        return False

    @classmethod
    def candidates(cls, task: Task, found: Sequence[Finalist]) -> list[Finalist]:
        return []


@dataclass(frozen=True)
class TunedBlock(PlacedBlock):
    band: int
    low: int
    change: int

    kind = "tuned"

    @property
    def equations(self) -> SectionEquations | None:
        return section_equations(self.graph, SectionNodes(self.band, self.low, self.change))

    def fault(self) -> str | None:
        return None if self.equations else "its sums are not those of a tuned section"

    def kernels(self, site: Site) -> Iterator[Kernel]:
        yield straight_kernel(self.graph, site, "tuned_section" if self.low else "scale", says="One sample.")
