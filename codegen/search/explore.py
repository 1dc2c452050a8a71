"""The search: every open layout once, then the variations of those that lead. It is deterministic."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product

from ..analysis.goal import Goal
from ..design import response as textbook
from ..errors import InputError
from ..spec.model import FilterSpec
from ..structures.arrange import Unsuited
from ..structures.forms import CLASSIC_FORMS, polynomials
from ..structures.plan import Plan
from ..structures.sections import Piece
from .arithmetics import Fitter, Recipe
from .fir_route import fir_trials
from .layouts import Rounded, Rounder, StructureChoice, is_fir, layouts, variations
from .redesign import open_choices, with_slack
from .trials import Trial

# Layouts within this ratio of the leader's weight are worth their variations.
_CONTENDER = 1.3
# How many contenders are varied, times the filter's order: so the work stays about the same.
_EFFORT = 24


@dataclass
class Finalist:
    """The best found for one structure and form."""

    trial: Trial
    fitter: Fitter | None = None
    recipe: Recipe | None = None


class Exploration:
    def __init__(self, spec: FilterSpec, goal: Goal) -> None:
        self._spec, self._goal = spec, goal
        self.entries: dict[tuple[str, str], Finalist] = {}
        self.unsuited: dict[str, str] = {}
        self.finalists: list[Finalist] = []
        self._first_will_do = False
        self._seen: set[tuple[Plan, str]] = set()
        self._fitters: list[tuple[StructureChoice, Fitter]] = []

    def ranked(self) -> list[Finalist]:
        return sorted(self.entries.values(), key=lambda entry: entry.trial.standing)

    def _ceiling(self) -> float:
        weights = [entry.trial.weight for entry in self.entries.values() if entry.trial.proven]
        return _CONTENDER * min(weights, default=float("inf"))

    def _found(self) -> bool:
        return any(entry.trial.proven for entry in self.entries.values())

    def _enter(self, entry: Finalist) -> None:
        key = entry.trial.candidate.structure, entry.trial.candidate.form
        self.finalists.append(entry)
        if key not in self.entries or entry.trial.beats(self.entries[key].trial):
            self.entries[key] = entry

    def _fit(self, layout: StructureChoice, rounded: Rounded) -> None:
        forms = {stage.form for stage in rounded.plan.stages() if stage.back}
        needless = layout.form == "mixed" and len(forms) < 2 and self._goal.options.form != "mixed"
        needless = needless or (layout.form not in (*CLASSIC_FORMS, "mixed") and layout.form not in forms)
        if needless or (rounded.plan, layout.form) in self._seen:
            return
        self._seen.add((rounded.plan, layout.form))
        fitter = Fitter(rounded, layout.form)
        # An integrator keeps every rounding error for ever, so it gets the most accurate arithmetic.
        if rounded.complies and not self._goal.marginal:
            fitter.uniform(self._ceiling())
        else:
            fitter.offer(fitter.widest(), thorough=True)
        if fitter.best:
            self._fitters.append((layout, fitter))
            self._enter(Finalist(fitter.best, fitter, fitter.recipe))

    def _try(self, rounder: Rounder, layout: StructureChoice) -> None:
        if self._first_will_do and self._found():
            return
        try:
            self._fit(layout, rounder.round(layout))
        except Unsuited as reason:
            self.unsuited.setdefault(layout.structure, str(reason))

    def _leaders(self, most: int) -> list[tuple[StructureChoice, Fitter]]:
        """The best plans so far; while none is proven, those that come nearest."""
        ranked = sorted(
            ((fitter.best, layout, fitter) for layout, fitter in self._fitters if fitter.best),
            key=lambda each: each[0].standing,
        )
        if self._found():
            ranked = [each for each in ranked if each[0].proven and each[0].weight <= self._ceiling()]
        return [(layout, fitter) for _, layout, fitter in ranked[:most]]

    def _rounders(self, family: str, order: int) -> list[Rounder]:
        return [Rounder(goal) for goal in with_slack(self._spec, self._goal, family, order)]

    def _orders(self, rounded: Rounded) -> Iterator[Rounded]:
        """The same sections by rising and by falling pole radius."""
        plan = rounded.plan
        if plan.free_gain and len(plan.branches) == 1 and not self._goal.marginal:
            rising = sorted(plan.stages(), key=lambda stage: Piece(*polynomials(stage)).pole_radius)
            yield from (replace(rounded, plan=plan.with_stages(order)) for order in (rising, rising[::-1]))

    def _try_each(self, rounders: Iterable[Rounder], among: list[StructureChoice]) -> None:
        for rounder, layout in product(rounders, among):
            self._try(rounder, variations(layout, self._goal.options)[0])

    def _vary_gains(self, rounders: list[Rounder], most: int) -> None:
        for layout, fitter in self._leaders(most):
            if layout.gains == "spread" and fitter.best and fitter.best.proven:
                continue  # It came first because the words are pinned: so the user wants the textbook's.
            rounder = next(each for each in rounders if each.goal is fitter.rounded.goal)
            for variation in variations(layout._replace(gains="front"), self._goal.options):
                self._try(rounder, variation)

    def _polish(self, most: int) -> None:
        for layout, fitter in self._leaders(most):
            for rounded in self._orders(fitter.rounded):
                self._fit(layout, rounded)
        for _, fitter in self._leaders(most - 1):
            if fitter.best and fitter.best.proven and not self._goal.marginal:
                fitter.by_section()
                self._enter(Finalist(fitter.best, fitter, fitter.recipe))

    def _explore_sections(self) -> None:
        goal = self._goal
        choices = [] if is_fir(goal) else open_choices(self._spec, goal)
        rounders = [rounder for choice in choices for rounder in self._rounders(*choice)] or [Rounder(goal)]
        effort = max(_EFFORT // max(textbook.order(goal.design), 1), 2)
        self._try_each(rounders[:1], layouts(goal))
        leaders = self._leaders(min(effort, 6))
        leading = list(dict.fromkeys(layout._replace(gains="front") for layout, _ in leaders))
        self._try_each(rounders[1:], leading)
        self._vary_gains(rounders, min(effort, 4))
        if choices and not self._found():
            self._try_each([Rounder(goal)], leading)
        if self._spec.order is None and not self._found():
            # A higher order has more slack, and an odd one can be a sum of all-passes.
            higher = [each for family, order in choices for each in self._rounders(family, order + 1)[:2]]
            self._try_each(higher, leading or layouts(goal))
        if not (self._first_will_do and self._found()):
            self._polish(min(effort, 4))
            if goal.design.mask is None and not goal.options.coefficient_bits:
                self._use_free_bits(rounders[0])

    def _use_free_bits(self, rounder: Rounder) -> None:
        """A given response deserves to be met as closely as the same cost allows."""
        for layout, fitter in self._leaders(1):
            best, recipe, rounded = fitter.best, fitter.recipe, fitter.rounded
            lengths = [
                bits for bits in (24, 16, rounded.bits + 4, rounded.bits + 2) if rounded.bits < bits <= 32
            ]
            for bits in lengths:
                finer = Fitter(rounder.at(rounded.ideal, bits), layout.form)
                trial = finer.offer(recipe) if recipe and finer.rounded.complies else None
                if trial and best and trial.proven and trial.weight <= best.weight * 1.01:
                    trial.rank_before(best)
                    self._enter(Finalist(trial, finer, recipe))
                    return

    def run(self, first_will_do: bool = False) -> None:
        """With `first_will_do`, only find out whether anything is proven to meet the spec."""
        self._first_will_do = first_will_do
        trials = fir_trials(self._spec, self._goal)
        if not (trials and is_fir(self._goal)):
            self._explore_sections()
        for trial in trials:
            self._enter(Finalist(trial))
        if not self.entries:
            options = self._goal.options
            structure = "allpass" if self._goal.design.pair else options.structure
            reason = self.unsuited.get(structure, "none of its sections can take that form")
            raise InputError(
                f'{self._spec.where}: structure = "{structure}" with form = "{options.form}" cannot '
                f"realise this filter: {reason}.\nRemove structure and form, to let the search choose."
            )
        if not self.ranked()[0].trial.proven:
            for _, fitter in self._leaders(6):
                fitter.nearest_miss()
                if fitter.best:
                    self._enter(Finalist(fitter.best, fitter, fitter.recipe))
