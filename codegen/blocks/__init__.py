"""The kinds of block. Each is one module, and one entry here."""

from ..pipeline import Block
from .running_sum import RunningSumBlock
from .sections import SectionBlock
from .taps import TapBlock

KINDS: list[type[Block]] = [RunningSumBlock, TapBlock, SectionBlock]
"""The more special come first. The search asks them in this order, and the last kind ends every chain."""
