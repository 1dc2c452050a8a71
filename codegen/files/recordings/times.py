"""Which columns of a table are times, and the sample rate that they or a setting give."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...dsp.arguments import Floats
from ..numbers import to_number
from .cells import Notation

_SECONDS = {"s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1, "ms": 1e-3, "millis": 1e-3}
_SECONDS |= {"milliseconds": 1e-3, "us": 1e-6, "\u00b5s": 1e-6, "\u03bcs": 1e-6, "micros": 1e-6, "ns": 1e-9}
_SECONDS |= {"msec": 1e-3, "usec": 1e-6, "microseconds": 1e-6, "nanoseconds": 1e-9}
_TIME_WORDS = {"t", "time", "times", "timestamp", "date", "datetime", "elapsed", "zeit", "temps", "tiempo"}
_COUNT_WORDS = {"n", "i", "k", "no", "nr", "idx", "index", "sample", "frame", "tick", "ticks", "unnamed"}
_COUNT_WORDS |= {"record", "seq", "sequence"}
_SETTING = re.compile(
    r"(?:^|[,;\t])[\s#%/\"]*+"
    r"(?:(?P<rate>(?:sampl(?:e|ing)[ _]?)?rate|sampl(?:e|ing)[ _]?freq(?:uency)?|fs)"
    r"|(?:sampl(?:e|ing)[ _]?)?interval|sampl(?:e|ing)[ _]?period|x?[ _]?inc(?:rement)?|delta[ _]?[tx]|dt)"
    r"[ _]?[\[(]?(?P<before>[a-z\u00b5/]{0,5}?)[\])]?[\s\":=,;]++(?:CH\d:)?"
    r"(?P<value>\+?[\d.]+(?:e[+-]?\d+)?)[ ,\"]*+(?P<after>[a-z\u00b5/]*)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Rate:
    hertz: float
    tolerance: float


def numbers_in(cells: Iterable[str]) -> Floats:
    """NaN stands for each cell that is not a finite decimal number."""
    values = np.array([to_number(cell) for cell in cells], dtype=float)
    return np.where(abs(values) < 1e100, values, np.nan)


def is_time_word(name: str) -> bool:
    return bool(_TIME_WORDS.intersection(_words(name)[:1]))


def is_time(name: str, values: Floats, is_first: bool) -> bool:
    """A column named like time that does not run backwards, or a first column that rises evenly."""
    rows = np.flatnonzero(~np.isnan(values))
    values = values[rows]
    words, steps = _words(name), np.diff(values)
    if is_time_word(name) or (words and words[0] in _SECONDS):
        return bool(np.all(steps >= 0)) or (words[0] not in ("t", "s") and not re.search(r"\d", name))
    if words and (words[0] in _COUNT_WORDS or "sequence" in words) and np.all(steps == np.diff(rows)):
        return True
    if not is_first or len(values) < (8 if name else 3) or values[-1] <= values[0] or np.any(steps < 0):
        return False
    if re.fullmatch(r"(ch|chan|channel|left|l|in|input|value|signal|adc|sample)[ _]?\d*", name, re.I):
        return False
    span = float(values[-1] - values[0])
    return _off_line(rows, values) <= span / 50 + span / len(steps) / 4


def rate_of_times(name: str, times: Floats) -> Rate | None:
    """Times with no unit are seconds, unless they are whole: then they may count anything."""
    rows = np.flatnonzero(~np.isnan(times))
    times, units = times[rows], [_SECONDS[word] for word in _words(name) if word in _SECONDS]
    if len(times) < 2 or times[-1] - times[0] < 1e-100 or not (units or np.any(times != np.rint(times))):
        return None
    hertz = float((rows[-1] - rows[0]) / (times[-1] - times[0]) / (units[-1] if units else 1))
    return Rate(hertz, hertz / 50)  # printed times are rounded, and logged ones jitter


def rate_of_stamps(stamps: Sequence[str]) -> Rate | None:
    """A terminal stamps lines in bursts as they arrive, so the rate is only as sure as they are even."""
    clocks = [re.search(r"(\d+):(\d\d):(\d\d(?:\.\d+)?)(?![:\d])", stamp) for stamp in stamps]
    rows = np.flatnonzero([clock is not None for clock in clocks])
    times = np.array([[float(part) for part in clock.groups()] for clock in clocks if clock]).reshape(-1, 3)
    seconds = times @ [3600, 60, 1]
    if len(rows) < 2 or seconds[-1] <= seconds[0] or np.any(np.diff(seconds) < 0):
        return None
    span = float(seconds[-1] - seconds[0])
    hertz = float(rows[-1] - rows[0]) / span
    relative_error = 1 / 50 + 2 * _off_line(rows, seconds) / span
    return Rate(hertz, hertz * relative_error) if relative_error < 0.5 else None


def stated_rate(texts: Iterable[str], notation: Notation) -> float | None:
    """The rate in the first setting such as "Sample Interval,4e-06" or "# fs = 1 kHz"."""
    for text in texts:
        setting = _SETTING.search(re.sub(r"(?<=\d),(?=\d)", ".", text) if notation == "comma" else text)
        if not setting or not (value := to_number(setting["value"])) or not 1e-100 < value < 1e100:
            continue
        unit = setting["before"] or setting["after"]
        if not setting["rate"]:
            if not unit or unit.lower() in _SECONDS:
                return 1 / value / _SECONDS.get(unit.lower(), 1)
        elif scaled := re.fullmatch(r"([kKMG]?)(?i:hz|sa?/s|sps|samples(?:/s)?|)", unit):
            return value * {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}.get(scaled[1], 1)
    return None


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def _off_line(rows: NDArray[np.intp], times: Floats) -> float:
    return float(abs(times - np.interp(rows, rows[[0, -1]], times[[0, -1]])).max())
