"""What the emulator and the measurements need to know of an ELF file."""

from dataclasses import dataclass
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection


@dataclass(frozen=True)
class ElfSymbol:
    address: int
    size: int


@dataclass(frozen=True)
class Image:
    contents: dict[int, bytes]
    """Code, constants and initial values, by address."""
    symbols: dict[str, ElfSymbol]
    """The global symbols that the file defines."""
    undefined: tuple[str, ...]

    @property
    def flash_bytes(self) -> int:
        return sum(map(len, self.contents.values()))


def read_image(path: Path) -> Image:
    with path.open("rb") as stream:
        sections = list(ELFFile(stream).iter_sections())
        contents = {
            section["sh_addr"]: section.data()
            for section in sections
            if section["sh_flags"] & SH_FLAGS.SHF_ALLOC
            and section["sh_type"] == "SHT_PROGBITS"
            and section["sh_size"]
        }
        named = [
            symbol
            for section in sections
            if isinstance(section, SymbolTableSection)
            for symbol in section.iter_symbols()
            if symbol["st_info"]["bind"] != "STB_LOCAL"
        ]
    return Image(
        contents,
        {s.name: ElfSymbol(s["st_value"], s["st_size"]) for s in named if s["st_shndx"] != "SHN_UNDEF"},
        tuple(sorted(s.name for s in named if s["st_shndx"] == "SHN_UNDEF")),
    )
