"""A controller, or any filter with anti-windup: C(z) = direct + share z^-1 / (1 - z^-1) + scale F(z).

The integral is exact and apart from the rest, so that it alone can be stopped at a limit.
structures/controller.py has its graph, and analysis/controllers.py its proof.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from ..analysis.controllers import ControllerEquations, ControllerNodes, controller_equations
from ..backend.form import Kernel, Site
from ..backend.straight import straight_kernel
from .tuned import PlacedBlock


@dataclass(frozen=True)
class ControllerBlock(PlacedBlock):
    error: int
    fed: int
    memory: int
    settled: int
    kept: int
    level: int
    ahead: int
    integral: int
    hold: int

    kind = "controller"

    @property
    def equations(self) -> ControllerEquations | None:
        nodes = ControllerNodes(*(getattr(self, each) for each in ControllerNodes._fields))
        return controller_equations(self.graph, nodes)

    def fault(self) -> str | None:
        return None if self.equations else "its sums are not those of a controller"

    def kernels(self, site: Site) -> Iterator[Kernel]:
        yield straight_kernel(self.graph, site, "control", says="One step of the controller.")
