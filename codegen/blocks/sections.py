"""Recursive sections: H(z) = B(z) / A(z), as a cascade, in parallel, or as a sum of two all-passes.

structures/ has the forms that a section can take, and turns them into a graph. Their feedback leaves nothing
to share between samples, so the code is straight lines; or, for little flash, one loop over a table.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ..backend.form import Kernel, Site
from ..backend.rolled import rolled_kernel
from ..backend.straight import straight_kernel
from ..design.model import Subfilter
from ..pipeline import Block
from ..quantise.choices import is_fir
from ..quantise.explore import Exploration
from ..quantise.task import Finalist, Task


@dataclass(frozen=True)
class SectionBlock(Block):
    kind = "sections"

    @classmethod
    def takes(cls, subfilter: Subfilter) -> bool:
        return True

    @classmethod
    def candidates(cls, task: Task, found: Sequence[Finalist]) -> list[Finalist]:
        """A filter with no poles comes here only if its pins ask for what taps cannot be."""
        if is_fir(task.goal) and any(each.trial.complies or not task.verbatim for each in found):
            return []
        return Exploration(replace(task, kind=cls)).run(required=not found)

    def kernels(self, site: Site) -> Iterator[Kernel]:
        yield straight_kernel(self.graph, site)
        if site.compact and (rolled := rolled_kernel(self.graph, site)):
            yield rolled
