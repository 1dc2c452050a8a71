"""The words in generated C: the banner, and the comments on sections and statements."""

import cmath
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

from ..analysis.response import polynomial_roots
from ..backend.form import About, Remark
from ..blocks.controller import ControllerBlock
from ..files.output import MARK
from ..graph import Node, Realization, Setting, Term, word_range
from ..manifest import Manifest
from ..spec.model import required
from ..spec.ranges import key_unit, real_value
from ..target import Target

WIDTH = 108
TERMS = "This file belongs to you: use, change and ship it as you wish, with no conditions."
_FORMS = {
    "df1": "direct form I",
    "df2": "direct form II",
    "tdf2": "transposed direct form II",
    "delta": "transposed delta form",
    "svf": "state-variable form",
    "coupled": "coupled form",
    "tuned": "state-variable form, tuned while it runs",
    "tuned_first_order": "first-order form, tuned while it runs",
    "mixed": "forms that suit each section",
}
_NOT_SECTIONS = {
    "input": "The input, shortened.",
    "gain": "The gain.",
    "windup": "What the controller's memory is given.",
    "controller": "The controller. Its level is the output before the limits.",
    "sum": "The branches together.",
    "output": "The output.",
    "running_sum": "Running sums: a few terms give the change in the total. They may wrap, and never drift.",
    "stage": "One group of this stage. n counts groups, and a name ends in its place in the group.",
    "cic": "One group of this stage. n counts groups, and a name ends in its place in the group.",
    "allpass_half_band": "Two all-pass branches, a and b, at the lower rate. Each section "
    "is y[n] = u[n-1] + k (u[n] - y[n-1]).",
}
_MOST_TERMS_SHOWN = 12


def comment_text(text: str) -> str:
    """`text` as printable ASCII that can neither end a comment, nest one, form a trigraph nor join lines."""
    plain = re.sub(r"[^ -\[\]-~]", "_", text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain)


def number_format(node: Node) -> str:
    return f"Q{node.bits - node.fraction_bits}.{node.fraction_bits}"


def labelled(label: str, text: str) -> list[str]:
    return textwrap.wrap(
        text, WIDTH - 3, initial_indent=f"{label:<11}", subsequent_indent=" " * 11, break_on_hyphens=False
    )


def setting_words(setting: Setting) -> str:
    unit = key_unit(setting.key)
    low, high, start = (
        f"{real_value(setting, each):.10g}" for each in (setting.low, setting.high, setting.start)
    )
    return f"{low} to {high}{unit}, in counts of {setting.unit:g}{unit}; it starts at {start}{unit}"


def setter_remarks(manifest: Manifest) -> dict[str, list[str]]:
    """For the header, by the name of each setter. The first also has the rules for them all."""
    name, remarks = manifest.name, dict[str, list[str]]()
    rules = (
        f"A setter takes effect whole. {name}_step and {name}_process may interrupt it, and it may interrupt "
        "them; they then have the new value from their next call at the "
        "latest. Setters on one state must not "
        "interrupt each other, and two cores need a lock."
    )
    for each in manifest.realization.settings:
        said = [
            f"Set {each.name}: {setting_words(each)}.",
            f"The value is clamped to {each.low} .. {each.high}.",
        ]
        remarks[f"set_{each.name}"] = said + textwrap.wrap(rules * (not remarks), WIDTH - 6)
    return remarks


def path_facts(manifest: Manifest) -> Iterator[tuple[str, str]]:
    """Its settings and its limits, each with its label."""
    graph, last = manifest.realization, manifest.pipeline.blocks[-1]
    for each in graph.settings:
        yield "Setting", f"{each.name}: {setting_words(each)}"
    limits = "{} to {}".format(*graph.output_range)
    if isinstance(last, ControllerBlock) and (last.integral or last.memory):
        holds = last.hold and (last.integral or last.fed != last.error)
        yield "Limits", f"{limits}, with {'' if holds else 'no '}anti-windup"
    elif graph.output_range != word_range(graph.output_bits):
        yield "Limits", limits


def _asked(manifest: Manifest) -> str:
    asked, mask = manifest.asked, manifest.asked.mask
    rest = f"gain {asked.gain_db:g} dB; " * bool(asked.gain_db) + f"SNR {asked.snr_db:g} dB"
    if len({stage.part for stage in manifest.stages}) > 1:
        return f"each part's own mask or response; {rest}"
    if mask is None and not asked.tolerance_db:
        return f"the given coefficients, exactly; {rest}"
    if mask is None:
        each = " at every setting" * bool(manifest.realization.tunings)
        return f"the design's response{each} to within {asked.tolerance_db:g} dB; {rest}"

    def listed(bands: Sequence[tuple[float, float]]) -> str:
        return " and ".join(f"{low:g} to {high:g} Hz" for low, high in bands)

    passing = f"pass {listed(mask.passbands)} within {mask.ripple_db:g} dB"
    return f"{passing}; stop {listed(mask.stopbands)} by {mask.attenuation_db:g} dB; {rest}"


def _input_words(manifest: Manifest) -> str:
    return "PDM" if manifest.realization.is_pdm else manifest.format.upper()


def stage_facts(manifest: Manifest) -> Iterator[tuple[str, str]]:
    rate = manifest.sample_rate
    for number, stage in enumerate(manifest.stages, 1):
        before, rate = rate, rate * stage.up / stage.down
        change = f"{before:.10g} to {rate:.10g} Hz" if stage.up != stage.down else f"at {rate:.10g} Hz"
        yield f"Stage {number}", f"{change}: {stage.kind}"


def delay_words(manifest: Manifest) -> str:
    delay = required(manifest.reached.delay_samples)
    place = "in the middle of the passband" if manifest.asked.mask else "where the gain is highest"
    if not manifest.stages:
        return f"{delay:g} samples {place}"
    seconds = delay / manifest.sample_rate
    return (
        f"{1000 * seconds:.4g} ms {place}: {delay:g} samples of the input, or "
        f"{seconds * manifest.output_rate:.4g} of the output"
    )


def cost_units(manifest: Manifest) -> tuple[str, str]:
    """What the cost in blocks is for, and that of a single call."""
    if not manifest.stages:
        return "a sample", "a single sample"
    falls = manifest.output_rate < manifest.sample_rate or manifest.realization.is_pdm
    return (
        "an output" if falls else "an input",
        "a single byte" if manifest.realization.is_pdm else "a single input",
    )


def sample_words(manifest: Manifest) -> str:
    formats = " to ".join(dict.fromkeys((_input_words(manifest), manifest.output_format.upper())))
    return f"{manifest.channels} channels of " * (manifest.channels > 1) + formats


def block_words(manifest: Manifest) -> str:
    if len(names := dict.fromkeys(part.name for part in manifest.parts)) > 1:
        return ", then ".join(names)
    return ", then ".join(block.kind.replace("_", " ") for block in manifest.blocks)


def steady_facts(manifest: Manifest) -> Iterator[tuple[str, str]]:
    """The gain at DC, and what a step does, each with its label."""
    reached, mask = manifest.reached, manifest.asked.mask
    if reached.dc_gain is None:
        yield "DC", "the gain at DC is endless: a pole is at z = 1"
        return
    start = "with the settings at their start, " * bool(manifest.realization.tunings)
    words = f"{start}the gain at DC is {reached.dc_gain + 0.0:.7g}"
    share = reached.dc_gain / 10 ** (manifest.asked.gain_db / 20)
    if manifest.dc == "free" and mask and abs(miss := 100 * (share - mask.passes_dc)) >= 0.005:
        effect = f"a constant reads {abs(miss):.2g} % {'low' if miss < 0 else 'high'}"
        effect = effect if mask.passes_dc else f"{abs(miss):.2g} % of an offset comes through"
        words += f', so {effect} (dc = "free")'
    yield "DC", words
    if reached.settling_time is not None and reached.overshoot_percent is not None:
        settling = f"its settling time, to within 1 %, is {reached.settling_time:.4g} s"
        yield "Step", f"{start}its overshoot is {reached.overshoot_percent:g} %; {settling}"


def _facts(manifest: Manifest, target: Target) -> Iterator[tuple[str, str]]:
    realization, cost = manifest.realization, manifest.cost
    kind = f"{manifest.format.upper()} (int{realization.sample_bits}_t)"
    if manifest.spec_file:
        yield "Spec", PurePosixPath(manifest.spec_file).name
    if realization.is_pdm:
        kind = f"PDM (uint8_t, the {'lowest' if realization.lsb_first else 'highest'} bit earliest)"
    if manifest.stages:
        kind += (
            f" in at {manifest.sample_rate:.10g} Hz, and {manifest.output_format.upper()} "
            f"(int{realization.output_bits}_t) out"
        )
    elif manifest.output_format != manifest.format:
        kind += f" in and {manifest.output_format.upper()} (int{realization.output_bits}_t) out,"
    frames = f", in frames of {manifest.channels} interleaved channels" * (manifest.channels > 1)
    yield (
        "Samples",
        f"{kind} at {manifest.output_rate:{'.10g' if manifest.stages else 'g'}} "
        f"Hz{frames}; the output saturates",
    )
    if realization.nodes[0].clamp and not realization.is_pdm:
        yield "Input", "{} to {}; a sample outside that is clamped".format(*realization.input_range)
    yield from path_facts(manifest)
    yield "Asked", _asked(manifest)
    for evidence in manifest.promises[:-1]:
        verdict = evidence.method if evidence.kept else "WAIVED" if evidence.method == "waived" else "FAILS"
        yield evidence.promise.capitalize(), f"{verdict}: {evidence.detail}"
    if manifest.error_reached_lsb is not None:
        yield "Error", f"an input built to make it large reaches {manifest.error_reached_lsb:g} LSB"
    yield from steady_facts(manifest)
    if manifest.reached.delay_samples is not None:
        yield "Delay", delay_words(manifest)
    words = f"{manifest.coefficient_bits}-bit coefficients, {manifest.state_bits}-bit states"
    yield from stage_facts(manifest)
    if not manifest.stages:
        yield "Structure", f"{manifest.structure}, in {_FORMS.get(manifest.form, manifest.form)}; {words}"
    if len(manifest.blocks) > 1 and not manifest.stages:
        yield "Blocks", block_words(manifest)
    each, one = cost_units(manifest)
    work = f"{cost.multiplies} multiplies and {cost.instructions:.0f} instructions {each}"
    work += f" in blocks of {manifest.block_size}"
    single = f"{cost.step_instructions:.0f} for {one}"
    yield "Cost", f"for {target.description}, modelled: {work}, {single}; {cost.state_bytes} bytes of state"


def banner(manifest: Manifest, target: Target, command: str, with_usage: bool) -> list[str]:
    name = manifest.name
    lines = [f"{MARK}. Do not edit; to make it again: {command}", TERMS, ""]
    lines += [*textwrap.wrap(f"{name}: {manifest.summary}", WIDTH - 3), ""]
    if not manifest.meets_spec:
        lines += ["WARNING: this filter does NOT meet its spec. It was written with --force.", ""]
    lines += [line for fact in _facts(manifest, target) for line in labelled(*fact)]
    calls = "_state filter", "_init(&filter)", "_process(&filter, in, out, n)"
    step = f"{name}_step(&filter, in, out)" if manifest.channels > 1 else f"y = {name}_step(&filter, x)"
    usage = [*(f"    {name}{call};" for call in calls), f"    {step};"]
    if manifest.stages:
        frames = f" * {name.upper()}_CHANNELS" * (manifest.channels > 1)
        usage[2:] = [
            f"    int{manifest.realization.output_bits}_t out[{name.upper()}_MAX_OUTPUT(N){frames}];",
            f"    size_t count = {name}_process(&filter, in, out, N);",
            f"    count = {name}_step(&filter, {'in' if manifest.channels > 1 else 'x'}, out);",
        ]
    for each in manifest.realization.settings[:3]:
        usage.append(f"    {name}_set_{each.name}(&filter, {each.high});")
    return [*lines, "", *usage] if with_usage else lines


def _value(realization: Realization, term: Term) -> str:
    by = f"{realization.nodes[term.by].name} " * bool(term.by)
    now = "[n]" * bool(realization.outputs[0])  # A setter's graph has no output, and its values no past.
    return by + realization.nodes[term.source].name + (f"[n-{term.delay}]" if term.delay else now)


def _product(gain: float, value: str) -> str:
    return f"{'-' if gain < 0 else '+'} {value if abs(gain) == 1 else f'{abs(gain):.7g} {value}'}"


def _is_copy(realization: Realization, node: Node) -> bool:
    return len(node.terms) == 1 and not node.terms[0].by and realization.gain(node, node.terms[0]) == 1


def _equation(realization: Realization, node: Node) -> list[str]:
    gains: dict[str, float] = {}
    for term in node.terms:
        value = _value(realization, term)
        gains[value] = gains.get(value, 0) + realization.gain(node, term)
    parts = [_product(gain, value).replace(" ", "~") for value, gain in gains.items() if gain]
    if len(parts) > _MOST_TERMS_SHOWN:
        parts[_MOST_TERMS_SHOWN - 1 : -1] = ["+~..."]
    text = f"{node.name}[n] = {' '.join(parts).removeprefix('+~') or 0}"
    if _is_copy(realization, node) and node.shift > 0:
        text += f", rounded {'to nearest' if node.bias else 'down'} to {node.bits} bits"
    wrapped = textwrap.TextWrapper(WIDTH - 8, "  ", " " * (len(node.name) + 6), break_on_hyphens=False).wrap(
        text
    )
    return [line.replace("~", " ") for line in wrapped]


def _roots(kind: str, coefficients: Sequence[float], sample_rate: float | None) -> list[str]:
    if len(coefficients) > _MOST_TERMS_SHOWN + 1:
        return []
    roots = sorted(
        (complex(root) for root in polynomial_roots(coefficients)),
        key=lambda root: (abs(cmath.phase(root)), abs(root)),
    )
    scale, unit = (sample_rate / math.tau, "Hz") if sample_rate else (1 / math.tau, "of its rate")
    places = [
        f"z = {root.real:.6g}"
        if abs(root.imag) < 1e-7
        else f"radius {abs(root):.6g} at +-{cmath.phase(root) * scale:.5g} {unit}"
        for root in roots
        if root.imag > -1e-7
    ]
    return textwrap.wrap(f"{kind}: {', '.join(places)}.", WIDTH - 8) if places else []


def _section_lines(realization: Realization, sample_rate: float | None, nodes: Sequence[Node]) -> list[str]:
    """What the section that ends with `nodes` is, and their equations."""
    index = nodes[-1].section
    section, count = realization.sections[index], realization.section_number(len(realization.sections))
    form = _FORMS.get(section.form, section.form)
    title = _NOT_SECTIONS.get(
        section.form, f"Section {realization.section_number(index)} of {count}, in {form}."
    )
    roots = *_roots("Poles", section.a, sample_rate), *_roots("Zeros", section.b, sample_rate)
    return [
        title,
        *roots * (section.form != "allpass_half_band"),
        *(
            line
            for node in nodes
            if node.terms or realization.is_plain
            for line in _equation(realization, node)
        ),
    ]


def _terms(about: About) -> str:
    """Each term's real value, and for a finished node its format and range."""
    realization, node = about.graph, about.nodes[0]
    labels = "/".join(dict.fromkeys(term.label for term in about.terms if term.label and not term.by))
    terms = () if _is_copy(realization, node) and about.subject == "value" else about.terms
    products = " ".join(_product(realization.gain(node, term), _value(realization, term)) for term in terms)
    said = f"{labels}: {products}" if labels and products else products
    if about.subject != "value":
        return said
    size = f"{'saturated at' if node.clamp else 'within'} +-{2.0 ** (node.bits - node.fraction_bits - 1):.3g}"
    return "; ".join(filter(None, (said, f"{number_format(node)}, {size}")))


def remark_words(remark: Remark) -> str:
    """A remark that goes beside a line of code."""
    if not isinstance(remark, About):
        return remark if isinstance(remark, str) else ", ".join(map(remark_words, remark))
    subject, graph, (node,), terms = remark
    if subject in ("terms", "value"):
        return _terms(remark)
    if subject == "coefficient":
        return f"{terms[0].label or node.name}: {graph.gain(node, terms[0]):.7g}"
    if subject == "parameter":
        return f"a parameter, {node.bias * 2.0**-node.fraction_bits:.7g} at the start; {number_format(node)}"
    if subject == "steady" and graph.nodes[0].level:
        return "as x leaves it"
    if subject == "steady":
        point = 0 if graph.is_pdm else graph.sample_bits - 1
        return f"{node.prime[0] * 2.0 ** (point - node.fraction_bits - node.prime[1]):.7g} x"
    depth = graph.depths[graph.nodes.index(node)]
    kept = {
        "words": f"{node.name}[n-1]" + f", and below it back to [n-{depth}]" * (depth > 1),
        "packed": f"{node.name}[n-1] in the bottom half, [n-2] in the top",
        "ring": f"the last {depth} of {node.name}, in a ring",
        "doubled": f"the last {depth} of {node.name}, twice over",
    }
    return f"{kept[subject]}; {number_format(node)}"


def remark_lines(remark: Remark, sample_rate: float | None) -> list[str]:
    """A remark that stands above some code."""
    if isinstance(remark, About):
        return _section_lines(remark.graph, sample_rate, remark.nodes)
    return remark_words(remark).splitlines()
