"""The last line of a generated file, by which a later release knows that the file is still good.

Another release may print the same filter in other words, or in faster code. So the line holds two sums:
one of the subject, which is what the file was made from, and one of the text above it.
"""

import hashlib
import re

from ..graph import stored_form
from ..manifest import Manifest, checksum

SEAL = "Checksums for --check:"
_SEALED = re.compile(rb"(?s)(.*\n)\S+ %b subject (\w{16}), text (\w{16}) \S+\n" % SEAL.encode())


def subject_of(manifest: Manifest) -> list[object]:
    """Every later release must give the same for the same manifest."""
    return [manifest.name, manifest.target, manifest.digest, checksum(stored_form(manifest.realization))]


def _text_sum(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()[:16]


def sealed(text: str, subject: object, comment: tuple[str, str] = ("/*", "*/")) -> str:
    above = text.rstrip("\n") + "\n\n"
    sums = f"subject {checksum(subject)}, text {_text_sum(above.encode())}"
    return f"{above}{comment[0]} {SEAL} {sums} {comment[1]}\n"


def intact_subject(content: bytes) -> bytes | None:
    """The sum of a file's subject, if it has a seal and has not been edited since."""
    seal = _SEALED.fullmatch(content)
    return seal[2] if seal and seal[3].decode() == _text_sum(seal[1]) else None
