"""The search for a pipeline: each kind of block is asked for candidates, alone or as part of a chain.

Linear filters in series may run in any order. So the blocks that want the shortest input come first, where
they get the samples themselves, and each hands its sum on with all the bits that the next can take.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..analysis.goal import Goal
from ..blocks import KINDS
from ..design import response as textbook
from ..design.model import Design, Taps
from ..design.subfilters import scaled
from ..pipeline import Block, Certificate
from ..quantise.choices import is_fir
from ..quantise.task import Finalist, Task
from ..spec.model import FilterSpec

Group = tuple[type[Block], tuple[Design, ...]]
# With no more taps than this beside them, sections alone may be the cheapest.
_FEW_TAPS = 12
_MOST_BLOCKS = 4
_PRICED_WHOLE = 8
# Of the noise and the error that the spec allows, a block before the last may take this share.
_SHARE = 0.8


def _pieces(goal: Goal, design: Design) -> list[Design]:
    """What a chain may be cut into. A part stays whole if it has a mask, or numbers that are to be kept."""
    if design.parts and not (goal.verbatim and design.gain != 1):
        first, *rest = (piece for part in design.parts for piece in _pieces(goal, part))
        return [_in_series([first], design.gain) if design.gain != 1 else first, *rest]
    if goal.verbatim or design.mask:
        return [design]
    return [Design((each,), design.sample_rate, design.summary) for each in design.subfilters]


def _in_series(pieces: Sequence[Design], gain: float = 1.0) -> Design:
    subfilters = scaled([each for piece in pieces for each in piece.subfilters], gain)
    return Design(subfilters, pieces[0].sample_rate, pieces[0].summary, abs(gain), parts=tuple(pieces))


def _groupings(goal: Goal) -> Iterator[list[Group]]:
    """Pieces of one kind together; and those with no poles apart, which keeps their zeros and symmetry."""
    apart: list[Group] = [
        (next(kind for kind in KINDS if all(map(kind.takes, piece.subfilters))), (piece,))
        for piece in _pieces(goal, goal.design)
    ]
    apart.sort(key=lambda group: (group[0] is KINDS[-1], group[0].input_bits))
    together = [(kind, tuple(each for k, (each,) in apart if k is kind)) for kind in dict(apart)]
    some = [group for group in apart if group[0] is not KINDS[-1]]
    some += [group for group in together if group[0] is KINDS[-1]]
    for grouping in (together, some)[: 1 + (some != together)]:
        if 1 < len(grouping) <= _MOST_BLOCKS:
            yield grouping


def _own_goal(whole: Goal, pieces: Sequence[Design], gain: float = 1.0) -> Goal:
    return Goal(_in_series(pieces, gain), replace(whole.options, dc="exact" if whole.dc_gain else "free"))


def _leaves_room(whole: Goal, certificate: Certificate, gain_after: float) -> bool:
    lsb = gain_after * 2.0 ** (whole.options.output_bits - 1 - certificate.port.fraction_bits)
    quiet = certificate.bounds.noise_power * lsb**2 <= _SHARE * whole.noise_lsb**2
    return quiet and certificate.bounds.lasting_error_lsb * lsb <= _SHARE * whole.settle_lsb


def _extended(task: Task, groups: Sequence[Group], gain: float = 1.0) -> list[Finalist]:
    """Pipelines that go on from `task.before` through `groups`. `gain` is what the blocks so far lack."""
    (kind, pieces), whole = groups[0], task.whole
    assert whole is not None
    goal = _own_goal(whole, pieces, gain)
    later = [each for _, group in groups[1:] for each in group]
    if not later:
        return list(kind.candidates(replace(task, goal=goal, result_bits=None, later=None), []))
    rest, found = _own_goal(whole, later), list[Finalist]()
    for bits in groups[1][0].input_bits:
        own = replace(task, goal=goal, result_bits=bits, later=textbook.transfer(rest.design))
        offers = sorted(
            kind.candidates(own, []), key=lambda each: (not each.trial.complies, each.trial.weight)
        )
        for trial in (offer.trial for offer in offers):
            assert trial.alone is not None
            certificate = trial.alone[0].pipeline.blocks[0].certificate(own.words.source)
            if certificate and _leaves_room(whole, certificate, rest.peak):
                onwards = replace(task, before=trial.candidate, port=certificate.port)
                found += _extended(onwards, groups[1:], own.gain_left(trial.alone[0].transfer))
                break
        if any(each.trial.proven for each in found):
            break
    return found


def finalists(spec: FilterSpec, goal: Goal, first_will_do: bool = False) -> list[Finalist]:
    """With `first_will_do`, only find out whether anything is proven to meet the spec."""
    task, options, found = Task(goal, spec, first_will_do=first_will_do), goal.options, list[Finalist]()
    open_to_chains = options.structure == "auto" or (options.structure == "cascade" and not is_fir(goal))
    if open_to_chains and not (options.state_bits or goal.design.pair or goal.design.mask):
        for groups in _groupings(goal):
            # Each was weighed by its last block alone, which is quick. The best are now weighed whole.
            ranked = sorted(
                _extended(replace(task, whole=goal), groups), key=lambda each: each.trial.standing
            )
            found += [replace(each, trial=each.trial.weighed_whole()) for each in ranked[:_PRICED_WHOLE]]
    taps = sum(len(each.taps) for each in goal.design.subfilters if isinstance(each, Taps))
    if any(each.trial.proven for each in found) and taps > _FEW_TAPS and not is_fir(goal):
        return found
    alone: list[Finalist] = []
    for kind in KINDS:
        alone += kind.candidates(task, alone or found * (not is_fir(goal)))
    return found + alone
