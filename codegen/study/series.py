"""One structure of one filter, over the word lengths: the unit of work in a sweep."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..analysis.goal import Goal
from ..blocks.sections import SectionBlock
from ..blocks.taps import tap_blocks
from ..quantise.arithmetics import Fitter, Recipe
from ..quantise.choices import Rounded, Rounder, StructureChoice, ideal_plan, is_fir
from ..quantise.redesign import open_choices, with_slack
from ..quantise.taps import IntegerTaps, TapSearch, centred
from ..quantise.taps_fit import make_fit
from ..quantise.task import Task, Trial
from ..spec.model import FilterSpec
from ..structures.arithmetic import Arithmetic
from ..structures.arrange import Unsuited
from ..structures.forms import CLASSIC_FORMS
from ..structures.network import dyadic
from ..structures.plan import Plan
from ..structures.sensitivity import pole_sensitivity
from ..structures.words import nearest
from .accuracy import Accuracy, AccuracyMeter, l2_sensitivity
from .model import Quantised, Series
from .roundoff import Roundoff, roundoff

_SHORTEST_STATE = 8
# Nearer the circle than this, scaling alone would take too long.
_SLOWEST_POLE = 1 - 1e-6
# Going down from the longest word that misses, the search stops after this many failures in a row.
_PATIENCE = 3
_BRANCHING_NODES = 50


@dataclass(frozen=True)
class SeriesJob:
    spec: FilterSpec
    goal: Goal
    structure: str
    forms: tuple[str, ...]
    bits: tuple[int, ...]

    def plan(self, goal: Goal, form: str) -> Plan:
        """Raises Unsuited if the design cannot take this structure, or no section of it this form."""
        near, far = ("delta", "df1") if form == "mixed" else (form, form)
        plan = ideal_plan(goal, StructureChoice(self.structure, near, far, "spread"))
        if form not in (*CLASSIC_FORMS, "mixed") and all(stage.form != form for stage in plan.stages()):
            raise Unsuited(f"no section of it can take the {form} form")
        return plan


def fixed_state_bits(goal: Goal) -> int | None:
    """None where the states are as long as the coefficients. An FIR filter's hold whole samples."""
    options = goal.options
    return max(options.state_bits or 0, options.sample_bits) if is_fir(goal) else options.state_bits


def _in_form(plan: Plan, first: str, form: str) -> Plan:
    return plan.with_stages([s._replace(form=form) if s.form == first else s for s in plan.stages()])


def _finest_bit(values: Iterable[float]) -> int:
    return max((-dyadic(value)[1] for value in values if value), default=0)


class _Run:
    def __init__(self, task: SeriesJob) -> None:
        self._task, self._goal = task, task.goal
        self._meter = AccuracyMeter(task.goal)
        self._block_task = Task(task.goal, task.spec, SectionBlock)
        self._tapped = is_fir(task.goal) and task.structure == "direct"
        self.ideal = task.plan(task.goal, task.forms[0])

    def _line_of_taps(self, plan: Plan, bits: int) -> Trial | None:
        (factor,), task = plan.transfer()[0], self._block_task
        for arithmetic, exact in tap_blocks(IntegerTaps.exactly(np.array(factor.b)), task):
            return task.tapped_trial(exact, task.goal.design, (factor,), bits, arithmetic)
        return None

    def _trial(self, plan: Plan, form: str, bits: int, state_bits: int) -> Trial | None:
        """The plain arithmetic of a textbook: exact sums, rounded to nearest into each state."""
        if self._tapped and form == "df1":
            return self._line_of_taps(plan, bits)
        plan = _in_form(plan, self._task.forms[0], form)
        product_bits = state_bits + max(bits, _finest_bit(m for stage in plan.stages() for m in stage.back))
        arithmetic = Arithmetic(32 if product_bits <= 32 else 64, 0, state_bits, nearest=True)
        fitter = Fitter(Rounded(self._goal, self.ideal, plan, bits, complies=True), form, self._block_task)
        return fitter.trial(Recipe(tuple(arithmetic for _ in plan.stages())), thorough=True)

    def _result(self, plan: Plan, accuracy: Accuracy, bits: int, method: str) -> Quantised:
        state_bits = fixed_state_bits(self._goal) or max(bits, _SHORTEST_STATE)
        runs = accuracy.max_pole_radius < _SLOWEST_POLE or (self._goal.marginal and accuracy.meets_spec)
        found = {}
        for form in self._task.forms:
            trial = self._trial(plan, form, bits, state_bits) if runs else None
            found[form] = roundoff(trial, state_bits) if trial else Roundoff(state_bits)
        return Quantised(bits, method, plan.transfer(), accuracy, found)

    def rounded(self, bits: int) -> Quantised:
        plan = nearest(self.ideal, bits)
        return self._result(plan, self._meter.measure(plan.transfer()), bits, "rounded")

    @cached_property
    def _taps(self) -> TapSearch:
        taps = np.array(self.ideal.transfer()[0][0].b)
        fit = make_fit(self._goal, taps)
        return TapSearch(fit, centred(fit, taps))

    def _search_taps(self, bits: int) -> Iterator[Plan]:
        taps = replace(self._taps, bits=bits).best(_BRANCHING_NODES, enough=1)
        yield self.ideal.with_stages([stage._replace(forward=taps.real) for stage in self.ideal.stages()])

    @cached_property
    def _starts(self) -> list[tuple[Goal, Plan]]:
        """As in `build`, a design that spends the mask's slack is tried too: of the same family and order."""
        task, goal = self._task, self._goal
        choices = [] if is_fir(goal) else open_choices(task.spec, goal)[:1]
        starts = [(goal, self.ideal)]
        for roomy in (each for choice in choices for each in with_slack(task.spec, goal, *choice)[:1]):
            try:
                starts.append((roomy, task.plan(roomy, task.forms[0])))
            except Unsuited:
                continue
        return starts

    def _search_sections(self, bits: int) -> Iterator[Plan]:
        for goal, ideal in self._starts:
            pinned = Goal(goal.design, replace(goal.options, coefficient_bits=bits))
            yield Rounder(pinned, self._block_task).at(ideal, bits).plan

    def searched(self, rounded: Quantised) -> Quantised | None:
        """The first that meets the spec; or else a stable one that comes nearer than rounding."""
        search = self._search_taps if self._tapped else self._search_sections
        best, to_beat = None, rounded.accuracy.margin_db if rounded.accuracy.stable else -math.inf
        for plan in search(rounded.bits):
            accuracy = self._meter.measure(plan.transfer())
            if accuracy.meets_spec or (accuracy.stable and accuracy.margin_db > to_beat):
                best, to_beat = (plan, accuracy), accuracy.margin_db
            if accuracy.meets_spec:
                break
        return self._result(*best, rounded.bits, "searched") if best else None


def run_series(task: SeriesJob) -> Series:
    run = _Run(task)
    results, failures = [], 0
    for bits in reversed(task.bits):
        rounded = run.rounded(bits)
        wanted = not rounded.accuracy.meets_spec and failures < _PATIENCE
        searched = run.searched(rounded) if wanted else None
        failures = 0 if (searched or rounded).accuracy.meets_spec else failures + 1
        results += [searched, rounded] if searched else [rounded]
    sensitivity = pole_sensitivity(run.ideal)
    return Series(
        task.structure,
        task.forms,
        sensitivity if math.isfinite(sensitivity) else None,
        l2_sensitivity(run.ideal, task.goal),
        tuple(reversed(results)),
    )
