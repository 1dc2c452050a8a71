"""The search for sections: every open structure and form once, then the variations of those that lead.

Its work is limited by counts, never by time, so it is deterministic.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

from ..design import response as textbook
from ..errors import InputError
from ..structures.arrange import Unsuited
from ..structures.forms import CLASSIC_FORMS, polynomials
from ..structures.plan import Plan
from ..structures.sections import Piece
from .arithmetics import Fitter
from .choices import Rounded, Rounder, StructureChoice, is_fir, structure_choices, variations
from .redesign import open_choices, with_slack
from .task import Finalist, Task

# Choices within this ratio of the leader's weight are worth their variations.
_CONTENDER = 1.3
# How many contenders are varied, times the filter's order: so the work stays about the same.
_EFFORT = 24


class Exploration:
    def __init__(self, task: Task) -> None:
        self._task, self._spec, self._goal, self._first_will_do = (
            task,
            task.spec,
            task.goal,
            task.first_will_do,
        )
        self._finalists: list[Finalist] = []
        self._unsuited: dict[str, str] = {}
        self._seen: set[tuple[Plan, str]] = set()
        self._fitters: list[tuple[StructureChoice, Fitter]] = []

    def _leader(self) -> float:
        return min((each.trial.weight for each in self._finalists if each.trial.proven), default=float("inf"))

    def _ceiling(self) -> float:
        return _CONTENDER * self._leader()

    def _found(self) -> bool:
        return any(each.trial.proven for each in self._finalists)

    def _fit(self, choice: StructureChoice, rounded: Rounded) -> None:
        forms = {stage.form for stage in rounded.plan.stages() if stage.back}
        needless = choice.form == "mixed" and len(forms) < 2 and self._goal.options.form != "mixed"
        needless = needless or (choice.form not in (*CLASSIC_FORMS, "mixed") and choice.form not in forms)
        if needless or (rounded.plan, choice.form) in self._seen:
            return
        self._seen.add((rounded.plan, choice.form))
        fitter = Fitter(rounded, choice.form, self._task)
        fitter.leader = self._leader()
        # An integrator keeps every rounding error for ever, so it gets the most accurate arithmetic.
        if rounded.complies and not self._goal.marginal:
            fitter.uniform(self._ceiling())
        else:
            fitter.offer(fitter.widest(), thorough=True)
        if fitter.best:
            self._fitters.append((choice, fitter))
            self._finalists.append(Finalist(fitter.best, fitter, fitter.recipe))

    def _try(self, rounder: Rounder, choice: StructureChoice) -> None:
        if self._first_will_do and self._found():
            return
        try:
            self._fit(choice, rounder.round(choice))
        except Unsuited as reason:
            self._unsuited.setdefault(choice.structure, str(reason))

    def _leaders(self, most: int) -> list[tuple[StructureChoice, Fitter]]:
        """The best plans so far; while none is proven, those that come nearest."""
        ranked = sorted(
            ((fitter.best, choice, fitter) for choice, fitter in self._fitters if fitter.best),
            key=lambda each: each[0].standing,
        )
        if self._found():
            ranked = [each for each in ranked if each[0].proven and each[0].weight <= self._ceiling()]
        return [(choice, fitter) for _, choice, fitter in ranked[:most]]

    def _rounders(self, family: str, order: int) -> list[Rounder]:
        return [Rounder(goal, self._task) for goal in with_slack(self._spec, self._goal, family, order)]

    def _orders(self, rounded: Rounded) -> Iterator[Rounded]:
        """The same sections by rising and by falling pole radius."""
        plan = rounded.plan
        if plan.free_gain and len(plan.branches) == 1 and not self._goal.marginal:
            rising = sorted(plan.stages(), key=lambda stage: Piece(*polynomials(stage)).pole_radius)
            yield from (replace(rounded, plan=plan.with_stages(order)) for order in (rising, rising[::-1]))

    def _try_each(self, rounders: Iterable[Rounder], among: list[StructureChoice]) -> None:
        for rounder, choice in product(rounders, among):
            self._try(rounder, variations(choice, self._goal.options)[0])

    def _vary_gains(self, rounders: list[Rounder], most: int) -> None:
        for choice, fitter in self._leaders(most):
            if choice.gains == "spread" and fitter.best and fitter.best.proven:
                continue  # It came first because the words are pinned: so the user wants the textbook's.
            rounder = next(each for each in rounders if each.goal is fitter.rounded.goal)
            for variation in variations(choice._replace(gains="front"), self._goal.options):
                self._try(rounder, variation)

    def _polish(self, most: int) -> None:
        for choice, fitter in self._leaders(most):
            for rounded in self._orders(fitter.rounded):
                self._fit(choice, rounded)
        for _, fitter in self._leaders(most - 1):
            if fitter.best and fitter.best.proven and not self._goal.marginal:
                fitter.leader = self._leader()
                fitter.by_section()
                self._finalists.append(Finalist(fitter.best, fitter, fitter.recipe))

    def _explore_sections(self) -> None:
        goal = self._goal
        designs = [] if is_fir(goal) else open_choices(self._spec, goal)
        rounders = [rounder for choice in designs for rounder in self._rounders(*choice)] or [
            Rounder(goal, self._task)
        ]
        effort = max(_EFFORT // max(textbook.order(goal.design), 1), 2)
        self._try_each(rounders[:1], structure_choices(goal))
        leaders = self._leaders(min(effort, 6))
        leading = list(dict.fromkeys(choice._replace(gains="front") for choice, _ in leaders))
        self._try_each(rounders[1:], leading)
        self._vary_gains(rounders, min(effort, 4))
        if designs and not self._found():
            self._try_each([Rounder(goal, self._task)], leading)
        if self._spec.order is None and not self._found():
            # A higher order has more slack, and an odd one can be a sum of all-passes.
            higher = [each for family, order in designs for each in self._rounders(family, order + 1)[:2]]
            self._try_each(higher, leading or structure_choices(goal))
        if not (self._first_will_do and self._found()):
            self._polish(min(effort, 6))
            if not (goal.design.mask or goal.options.coefficient_bits or goal.verbatim):
                self._use_free_bits(rounders[0])

    def _use_free_bits(self, rounder: Rounder) -> None:
        """A given response deserves to be met as closely as the same cost allows."""
        for choice, fitter in self._leaders(1):
            best, recipe, rounded = fitter.best, fitter.recipe, fitter.rounded
            lengths = [
                bits for bits in (24, 16, rounded.bits + 4, rounded.bits + 2) if rounded.bits < bits <= 32
            ]
            for bits in lengths:
                finer = Fitter(rounder.at(rounded.ideal, bits), choice.form, self._task)
                trial = finer.offer(recipe) if recipe and finer.rounded.complies else None
                if trial and best and trial.proven and trial.weight <= best.weight * 1.01:
                    trial.rank_before(best)
                    self._finalists.append(Finalist(trial, finer, recipe))
                    return

    def run(self, required: bool) -> list[Finalist]:
        """If something is `required` and no structure suits, InputError."""
        self._explore_sections()
        if required and not self._finalists:
            options = self._goal.options
            structure = "allpass" if self._goal.design.pair else options.structure
            reason = self._unsuited.get(structure, "none of its sections can take that form")
            raise InputError(
                f'{self._spec.where}: structure = "{structure}" with form = "{options.form}" cannot '
                f"realise this filter: {reason}.\nRemove structure and form, to let the search choose."
            )
        if not self._found():
            for _, fitter in self._leaders(6):
                fitter.nearest_miss()
                if fitter.best:
                    self._finalists.append(Finalist(fitter.best, fitter, fitter.recipe))
        return self._finalists
