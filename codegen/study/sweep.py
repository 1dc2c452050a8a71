"""Studies of many filters, structures and word lengths in one call, on any executor."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, as_completed

from ..analysis.goal import Goal
from ..design import response as textbook
from ..design.rates import refuse_rate_change
from ..design.textbook import design_filter
from ..errors import InputError
from ..quantise.choices import is_fir
from ..search.paths.links import refuse_path
from ..spec.model import FilterSpec
from ..spec.rules import dc_fallback
from ..structures.arrange import STRUCTURES, Unsuited
from ..structures.forms import CLASSIC_FORMS, FORMS
from .lengths import DEFAULT_BITS, WordLengths, word_lengths
from .model import Series, Study, StudyRecord
from .series import SeriesJob, run_series

Progress = Callable[[float], None]
"""Is given each share of the work as that is finished. The shares add up to 1."""

# Past this order, an FIR filter is only studied as one line of taps, unless the spec pins another way.
_HIGHEST_VARIED_FIR_ORDER = 32


def _layouts(goal: Goal) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each structure that the spec leaves open, with each set of forms that share their multipliers."""
    options, fir = goal.options, is_fir(goal)
    varied = textbook.order(goal.design) <= _HIGHEST_VARIED_FIR_ORDER
    structure = "allpass" if goal.design.pair else options.structure
    usual = ["direct", *["cascade"] * varied] if fir else list(STRUCTURES)
    for name in usual if structure == "auto" else [structure]:
        if options.form != "auto":
            yield name, (options.form,)
        elif fir:
            yield name, CLASSIC_FORMS if varied else CLASSIC_FORMS[:1]
        else:
            yield name, CLASSIC_FORMS
            if name == "cascade" or structure != "auto":
                yield from ((name, (form,)) for form in FORMS if form not in CLASSIC_FORMS)


def _tasks(spec: FilterSpec, bits: tuple[int, ...]) -> tuple[list[SeriesJob], tuple[str, ...]]:
    """Also why any structure was left out."""
    refuse_rate_change(spec, "study", "`fixpole build --report`, which draws its stages")
    spec = dc_fallback(spec) or spec  # A study is of the textbook's response, unless the spec asks for more.
    goal = Goal(design_filter(spec), spec.options)
    refuse_path(spec, goal.design, "study")
    tasks = []
    reasons: dict[str, str] = {}
    for structure, forms in _layouts(goal):
        task = SeriesJob(spec, goal, structure, forms, bits)
        try:
            task.plan(goal, forms[0])
            tasks.append(task)
        except Unsuited as reason:
            reasons.setdefault(structure, str(reason))
    if not tasks:
        options = spec.options
        raise InputError(
            f'{spec.where}: structure = "{options.structure}" with form = "{options.form}" cannot realise '
            f"this filter: {next(iter(reasons.values()))}.\nRemove structure and form, to study all that can."
        )
    # Few filters are a sum of all-passes, so the lack of that needs no remark.
    missing = [name for name in reasons if name not in ("allpass", *(task.structure for task in tasks))]
    return tasks, tuple(f"No {name} structure: {reasons[name]}." for name in missing)


def _run(tasks: list[SeriesJob], executor: Executor | None, progress: Progress) -> list[Series]:
    if executor is None:
        results = []
        for task in tasks:
            results.append(run_series(task))
            progress(1 / len(tasks))
        return results
    futures = [executor.submit(run_series, task) for task in tasks]
    try:
        for future in as_completed(futures):
            future.result()
            progress(1 / len(tasks))
        return [future.result() for future in futures]
    finally:
        for future in futures:  # After a failure or an interrupt, the rest is not wanted.
            future.cancel()


def run_studies(
    specs: Iterable[FilterSpec],
    bits: tuple[int, ...],
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Study]:
    specs = list(specs)
    for spec in specs:
        if not spec.options.tolerance_db and spec.way != "mask":
            raise InputError(
                f"{spec.where}: a study rounds the coefficients, and tolerance_db = 0 forbids that.\n"
                "Raise tolerance_db, or remove it."
            )
    # The designs are made here, so a mistake shows at once and no worker needs the spec's files.
    prepared = [_tasks(spec, bits) for spec in specs]
    everything = [task for tasks, _ in prepared for task in tasks]
    results = iter(_run(everything, executor, progress or (lambda share: None)))
    return [
        Study(tasks[0].spec.name, tasks[0].goal, bits, tuple(next(results) for _ in tasks), notes)
        for tasks, notes in prepared
    ]


def sweep(
    specs: Mapping[str, FilterSpec] | Iterable[FilterSpec],
    bits: WordLengths = DEFAULT_BITS,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[StudyRecord]:
    """One flat record for each filter, structure, form, word length and method, as pandas reads them.

    `bits` is a number, some numbers, or text such as "8,12,16-20". The work runs on `executor`, or else in
    this process, and gives the same records either way. `progress` is called with each finished share of it.
    """
    listed = list(
        specs.values() if isinstance(specs, Mapping) else specs if isinstance(specs, Iterable) else [specs]
    )
    for spec in listed:
        if not isinstance(spec, FilterSpec):
            raise InputError(
                f"A study takes filters, not {type(spec).__name__}.\n"
                'Give sweep load_spec(path), or give study_filter load_spec(path)["NAME"].'
            )
    studies = run_studies(listed, word_lengths(bits), executor, progress)
    return [record for study in studies for record in study.records()]


def study_filter(spec: FilterSpec, bits: WordLengths = DEFAULT_BITS) -> list[StudyRecord]:
    """One filter's records: the textbook design rounded to nearest, and then the searched integers."""
    return sweep([spec], bits)
