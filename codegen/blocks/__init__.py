"""The kinds of block. Each is one module, and one entry here."""

from ..pipeline import Block
from .allpass_half_band import AllpassHalfBandBlock
from .byte_tables import ByteTableBlock
from .cic import CicBlock
from .controller import ControllerBlock
from .polyphase import HalfBandBlock, PolyphaseBlock
from .running_sum import RunningSumBlock
from .sections import SectionBlock
from .taps import TapBlock
from .tuned import TunedBlock

KINDS: list[type[Block]] = [
    *(PolyphaseBlock, HalfBandBlock, AllpassHalfBandBlock, CicBlock, ByteTableBlock),
    *(TunedBlock, ControllerBlock),
    *(RunningSumBlock, TapBlock, SectionBlock),
]
"""The more special come first. The search asks them in this order, and the last kind ends every chain."""
