"""Whether a graph that was read from a file can be executed, and printed as C."""

import re
from collections.abc import Sequence
from itertools import pairwise

from .graph import MAX_DELAY, Lookup, Node, Realization, Term, Tuning, odd_part, signed_bits

_NAME = "[a-z][a-z0-9_]*"


def _is_sound_term(term: Term, index: int, nodes: Sequence[Node], factors: Sequence[Node]) -> bool:
    if not (0 <= term.source < (len(nodes) if term.delay else index) and 0 <= term.by < max(len(factors), 1)):
        return False
    source = nodes[term.source]
    return bool(
        0 <= term.delay <= MAX_DELAY
        and 0 <= term.shift < 64
        and 0 < abs(term.weight) < 1 << 63
        and max(signed_bits(odd_part(term.weight)[0]), signed_bits(term.factor)) <= 32
        and (source.bits <= 32 or (term.factor == 1 and not term.by))
        and (source.bits - term.shift <= 32 or abs(odd_part(term.weight)[0]) == 1)
        and (
            not term.by or (term.factor == abs(odd_part(term.weight)[0]) == 1 and factors[term.by].bits <= 32)
        )
        and re.fullmatch(r"[a-z0-9_]*", term.label)
    )


def _is_sound(node: Node, index: int, nodes: Sequence[Node], factors: Sequence[Node]) -> bool:
    """`factors` are the nodes that its terms may be `by`."""
    tests = [test for case in node.cases for test in case.conditions]
    limits = [end or 0 for test in tests for end in (test.low, test.high)]
    return bool(
        re.fullmatch(_NAME, node.name)
        and node.accumulator_bits in (32, 64)
        and 0 < node.bits <= 64
        and 0 < node.period <= MAX_DELAY
        and (-32 if node.clamp else 0) <= node.shift < node.accumulator_bits
        and all(signed_bits(each.bias) <= node.accumulator_bits for each in node.sums)
        and all(signed_bits(limit) <= 64 for limit in (*(node.clamp or ()), *node.prime, *limits))
        and all(_is_sound_term(t, index, nodes, factors) for each in node.sums for t in each.terms)
        and all(
            0 <= t.source < (len(nodes) if t.delay else index) and 0 <= t.delay <= MAX_DELAY for t in tests
        )
        and all(case.conditions for case in node.cases)
        and all((test.low, test.high) != (None, None) for test in tests)
        and all(index < other < len(nodes) for other in node.clears)
    )


def _is_plain_sum(node: Node) -> bool:
    return node.bits <= 32 and not (node.cases or node.clears or any(term.delay for term in node.terms))


def _is_sound_lookup(lookup: Lookup, tuning: Tuning) -> bool:
    rows = lookup.rows
    return bool(
        rows
        and 0 < lookup.degree <= 3
        and lookup.t_bits in (16, 32)
        and all(len(row) == 2 + len(lookup.nodes) * (lookup.degree + 1) > 2 for row in rows)
        and 0 <= lookup.argument < lookup.first
        and len(tuning.settings) <= lookup.first <= len(tuning.nodes) - len(lookup.nodes)
        and all(signed_bits(value) <= 32 for row in (*rows, (lookup.last,)) for value in row)
        and all(
            0 <= row[1] < 32 and 0 < following[0] - row[0] <= 1 << 32 - row[1]
            for row, following in pairwise((*rows, (lookup.last + 1,)))
        )
    )


def _is_sound_tuning(tuning: Tuning) -> bool:
    nodes = tuning.nodes
    return (
        0 < len(tuning.settings) < len(nodes) == len({node.name for node in nodes})
        and all(
            re.fullmatch("[A-Za-z][A-Za-z0-9_]*", each.name)
            and re.fullmatch(_NAME, each.key)
            and each.unit > 0
            and -(1 << 31) <= each.low <= each.start <= each.high < 1 << 31
            for each in tuning.settings
        )
        and all(_is_sound(node, k, nodes, nodes[:k]) and _is_plain_sum(node) for k, node in enumerate(nodes))
        and all(_is_sound_lookup(lookup, tuning) for lookup in tuning.lookups)
    )


def _unsound_settings(graph: Realization) -> str | None:
    nodes, levels, preset = graph.nodes, (graph.nodes[0], *graph.levels), graph.preset
    if not all(map(_is_sound_tuning, graph.tunings)):
        return "realization.tunings has a setting, table or node out of range"
    given, taken = (
        sorted((node.name, node.fraction_bits, node.bits) for node in own if node.is_parameter)
        for own in ([node for tuning in graph.tunings for node in tuning.nodes], nodes)
    )
    if given != taken or len({each.name for each in graph.settings}) < len(graph.settings):
        return "realization.tunings does not give each parameter once"
    if not all(
        _is_sound(node, k, levels, nodes) and _is_plain_sum(node) for k, node in enumerate(graph.levels, 1)
    ) or any(t.by and not nodes[t.by].is_parameter for node in (*nodes, *levels) for t in node.terms):
        return "realization has a level out of range, or a factor that is no parameter"
    if preset and not (
        0 < preset.level <= len(levels)
        and 0 < preset.integral < len(nodes)
        and graph.depths[preset.integral] == nodes[preset.integral].period
        and 0 <= preset.shift < 63
        and _is_sound(preset.output, 1, nodes[:1], ())
        and _is_plain_sum(preset.output)
    ):
        return "realization.preset is out of range"
    return None


def unsound_node(graph: Realization) -> str | None:
    for index, node in enumerate(graph.nodes):
        placed = 0 <= node.section < len(graph.sections) and 0 <= node.level <= len(graph.levels)
        if not (placed and _is_sound(node, index, graph.nodes, graph.nodes[:index])):
            return f"realization.nodes.{index} has a name, word length, shift or source out of range"
    return None


def malformation(realization: Realization) -> str | None:
    """Why a graph read from a file cannot be executed, if it cannot."""
    nodes = realization.nodes
    if len(nodes) < 2 or nodes[0].terms or len({node.name for node in nodes}) < len(nodes):
        return "realization has no input node, or two nodes of one name"
    if len(realization.outputs) not in (1, 2) or not all(0 < i < len(nodes) for i in realization.outputs):
        return "realization.outputs does not name one or two of its nodes"
    if realization.lead not in (0, 1):
        return "realization.lead is not 0 or 1"
    return unsound_node(realization) or _unsound_settings(realization)
