"""What a kind of block gives as a stage of a rate change. The search asks each in three steps."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..design.model import RateStage, Subfilter
from ..pipeline import Block
from ..quantise.stage_limits import Estimate, Limits, Place
from ..quantise.task import Finalist, Task


@dataclass(frozen=True)
class StageBlock(Block):
    freedom: ClassVar[int] = 0
    """2 if it can take any shape, and so make up for the others' droop; 1 if it can take any gain."""
    droops: ClassVar[bool] = False
    """Whether it is cheaper when another stage makes up for its droop."""

    @classmethod
    def takes(cls, subfilter: Subfilter) -> bool:
        return False

    @classmethod
    def candidates(cls, task: Task, found: Sequence[Finalist]) -> Iterable[Finalist]:
        return ()

    @classmethod
    @abstractmethod
    def estimate(cls, place: Place) -> Estimate | None:
        """None if it cannot stand there."""

    @classmethod
    @abstractmethod
    def designed(cls, place: Place, limits: Limits) -> RateStage | None:
        """The cheapest within the limits, with its coefficients as they will be in the code."""

    @classmethod
    @abstractmethod
    def realised(cls, stage: RateStage, task: Task) -> Iterator[tuple[str, Block]]:
        """In each arithmetic that may suit, with a few words on that."""

    @classmethod
    def roomiest_input(cls, stage: RateStage) -> int:
        """The longest word that it takes at no further cost."""
        return 32
