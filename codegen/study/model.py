"""The results of a study, and the plain records that they become."""

import math
from dataclasses import asdict, dataclass

from ..analysis.goal import Goal
from ..design.model import Transfer
from ..structures.forms import CLASSIC_FORMS
from .accuracy import Accuracy
from .roundoff import Roundoff

StudyRecord = dict[str, str | int | float | bool | None]
METHODS = ("rounded", "searched")


@dataclass(frozen=True)
class Quantised:
    """One set of integer coefficients, and how each form that runs it behaves."""

    bits: int
    method: str
    transfer: Transfer
    accuracy: Accuracy
    roundoff: dict[str, Roundoff]


@dataclass(frozen=True)
class Series:
    """One structure over the word lengths. Its `forms` have the same multipliers."""

    structure: str
    forms: tuple[str, ...]
    pole_sensitivity: float | None
    l2_sensitivity: float | None
    results: tuple[Quantised, ...]

    @property
    def title(self) -> str:
        return self.structure if self.forms[0] in CLASSIC_FORMS else f"{self.structure} {self.forms[0]}"

    def at(self, bits: int) -> list[Quantised]:
        """The rounded result, and then the searched one if there is one."""
        return [each for each in self.results if each.bits == bits]

    def meeting(self, *methods: str) -> list[int]:
        """The word lengths at which one of `methods` meets the spec."""
        return sorted({q.bits for q in self.results if q.method in methods and q.accuracy.meets_spec})

    def quiet_enough(self, snr_db: float) -> tuple[int, str] | None:
        """The fewest bits that meet the response and this SNR too, and the quietest form there."""
        for result in (each for each in self.results if each.accuracy.meets_spec):
            snr, form = max((each.snr_db or -math.inf, form) for form, each in result.roundoff.items())
            if snr >= snr_db:
                return result.bits, form
        return None

    def standing(self, bits: int) -> str:
        """The method that meets the spec, if one does; else "misses" or "unstable"."""
        results = self.at(bits)
        failing = "misses" if results[0].accuracy.stable else "unstable"
        return next((each.method for each in results if each.accuracy.meets_spec), failing)


@dataclass(frozen=True)
class Study:
    name: str
    goal: Goal
    bits: tuple[int, ...]
    series: tuple[Series, ...]
    notes: tuple[str, ...]
    """Which structures were left out, and why."""

    def record(self, series: Series, form: str, result: Quantised) -> StudyRecord:
        return {
            "filter": self.name,
            "structure": series.structure,
            "form": form,
            "coefficient_bits": result.bits,
            "method": result.method,
            **asdict(result.accuracy),
            "pole_sensitivity": series.pole_sensitivity,
            "l2_sensitivity": series.l2_sensitivity,
            "target": self.goal.options.target,
            **asdict(result.roundoff[form]),
        }

    def records(self) -> list[StudyRecord]:
        """The rounded rows, and then the searched ones."""
        return [
            self.record(series, form, result)
            for method in METHODS
            for series in self.series
            for form in series.forms
            for result in series.results
            if result.method == method
        ]

    def fewest_bits(self, *methods: str) -> int | None:
        return min((bits for series in self.series for bits in series.meeting(*methods)), default=None)

    def answer(self) -> str:
        def named(bits: int, *methods: str) -> str:
            return f"{bits} bits ({', '.join(s.title for s in self.series if bits in s.meeting(*methods))})"

        rounded, searched = self.fewest_bits("rounded"), self.fewest_bits(*METHODS)
        if searched is None:
            return "No structure meets the response at any of these word lengths."
        if rounded is None:
            return (
                f"Rounding never meets the response; searched integers do with {named(searched, *METHODS)}."
            )
        better = f"; searched integers need {named(searched, *METHODS)}" * (searched < rounded)
        return f"Rounding meets the response with {named(rounded, 'rounded')}{better}."
