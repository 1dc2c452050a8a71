"""A filter that owes nothing to the emitter, so that faults can be planted at known places in its C."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from fixpole.design.model import Factor
from fixpole.graph import Node, Realization, Section, Term, word_range
from fixpole.manifest import PROMISES, Asked, BlockRecord, Cost, Evidence, Manifest, Reached, manifest_text

HEADER = """\
#ifndef RING_H
#define RING_H
#include <stddef.h>
#include <stdint.h>
typedef struct { int64_t y1, y2; SAMPLE x1; } ring_state;
API void ring_init(ring_state *s);
API void ring_prime(ring_state *s, SAMPLE x);
API SAMPLE ring_step(ring_state *s, SAMPLE x);
API void ring_process(ring_state *s, const SAMPLE *in, SAMPLE *out, size_t n);
EXTRAS
#endif
"""
EXTRAS = """\
API void ring_process_strided(ring_state *s, const SAMPLE *in, SAMPLE *out, size_t n, size_t stride);
API SAMPLE ring_step_pair(ring_state *s, SAMPLE x, SAMPLE *second);
API void ring_process_pair(ring_state *s, const SAMPLE *in, SAMPLE *out, SAMPLE *second, size_t n);
API void ring_zero_phase(ring_state *s, SAMPLE *record, size_t n);
API int ring_self_test(void);
"""
CODE = """\
static SAMPLE advance(ring_state *s, SAMPLE x)
{
    int64_t y = ((int64_t)x + s->x1 + 12 * s->y1 - 6 * s->y2 + 4) >> 3;
    s->y2 = s->y1;
    s->y1 = y;
    s->x1 = x;
    if (y > MOST) y = MOST;
    if (y < LEAST) y = LEAST;
    return (SAMPLE)y;
}
API void ring_init(ring_state *s) { s->y1 = 0; s->y2 = 0; s->x1 = 0; }
API void ring_prime(ring_state *s, SAMPLE x) { s->y1 = s->y2 = s->x1 = x; }
API SAMPLE ring_step(ring_state *s, SAMPLE x) { return advance(s, x); }
API void ring_process(ring_state *s, const SAMPLE *in, SAMPLE *out, size_t n)
{
    size_t i;
    /* before */
    for (i = 0; i < n; i++) out[i] = advance(s, in[i]);
    /* after */
}
API void ring_process_strided(ring_state *s, const SAMPLE *in, SAMPLE *out, size_t n, size_t stride)
{
    for (; n; n--, in += stride, out += stride) *out = advance(s, *in);
}
API SAMPLE ring_step_pair(ring_state *s, SAMPLE x, SAMPLE *second) { *second = s->x1; return advance(s, x); }
API void ring_process_pair(ring_state *s, const SAMPLE *in, SAMPLE *out, SAMPLE *second, size_t n)
{
    while (n--) *out++ = ring_step_pair(s, *in++, second++);
}
API void ring_zero_phase(ring_state *s, SAMPLE *record, size_t n)
{
    if (n == 0) return;
    ring_prime(s, record[0]);
    ring_process(s, record, record, n);
    ring_prime(s, record[n - 1]);
    while (n--) record[n] = advance(s, record[n]);
}
API int ring_self_test(void) { return 0; }
"""


@dataclass(frozen=True)
class Ring:
    """y[n] = round((x[n] + x[n-1] + 12 y[n-1] - 6 y[n-2]) / 8), saturated. The second output is x[n-1]."""

    folder: Path

    def write(self, *edits, bits=16, target="generic", extras=False, header_only=False):
        """Each edit is (old, new), made in the C."""
        code = CODE
        for old, new in edits:
            assert old in code
            code = code.replace(old, new, 1)
        texts = {"ring.h": HEADER.replace("EXTRAS", EXTRAS if extras else "")}
        if header_only:
            texts["ring.h"] = texts["ring.h"].replace("#endif", code + "#endif")
        else:
            texts["ring.c"] = '#include "ring.h"\n' + code
        words = {
            "SAMPLE": f"int{bits}_t",
            "MOST": f"INT{bits}_MAX",
            "LEAST": f"INT{bits}_MIN",
            "API ": "static inline " if header_only else "",
        }
        self.folder.mkdir(exist_ok=True)
        for name, text in texts.items():
            for word, meaning in words.items():
                text = text.replace(word, meaning)
            (self.folder / name).write_text(text)
        (self.folder / "ring.json").write_text(manifest_text(self.manifest(bits, target, extras)))
        return self.folder

    @staticmethod
    def manifest(bits=16, target="generic", pair=False):
        terms = Term(0, 0, 1), Term(0, 1, 1), Term(1, 1, 8), Term(1, 1, 4), Term(1, 2, -4), Term(1, 2, -2)
        nodes = (
            Node("x", bits - 1, bits),
            Node("w", bits - 1, bits + 3, terms, 64, bias=4, shift=3, prime=(1, 0)),
            Node("y", bits - 1, bits, (Term(1, 0, 1),), 64, clamp=word_range(bits)),
            Node("second", bits - 1, bits, (Term(0, 1, 1),), 64, clamp=word_range(bits)),
        )
        return Manifest(
            *("ring", "resonant low-pass", "0.2.0", None, None),
            *(f"q{bits - 1}", target, 8000.0, "direct", "df1", 16, 64),
            *("speed", "worst_case", "free", False, True, None, None, None),
            asked=Asked(60.0, 0.0, None, 0.1, 70.0, 1 << (bits - 1), "free"),
            reached=Reached(0.0, None, None, None, 0.75**0.5, 1.0, None, None),
            promises=tuple(Evidence(promise, False, "waived", "") for promise in PROMISES),
            cost=Cost(2, 0.0, 0.0, 0.0, 0.0, 0, 24),
            transfer=((Factor((1 / 8, 1 / 8), (1.0, -12 / 8, 6 / 8)),),),
            realization=Realization(bits, nodes, (2, 3) if pair else (2,), (Section("df1"),)),
            blocks=(BlockRecord("sections", 3, 1, {}),),
            **{"output_format": f"q{bits - 1}", "channels": 1, "block_size": 64},
            **{"max_flash": None, "max_ram": None, "output_rate": 8000.0, "stages": ()},
        )


@pytest.fixture
def ring(tmp_path):
    return Ring(tmp_path / "filters")
