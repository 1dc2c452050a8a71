"""How large each signal of a Network can get, by one of three norms."""

import numpy as np

from ..analysis.goal import Goal
from ..analysis.impulse import Responses, unit_probe
from ..analysis.response import Floats
from ..graph import Port
from .network import Network

# Room for the rounding errors, which add to each signal but are not yet known.
_ROOM = 1.01
_MARGINAL_HORIZON = 4096


def _peak_gains(network: Network, w: Floats) -> Floats:
    """Solves (I - M(z)) v = input at each frequency."""
    count = len(network.signals)
    gains = np.zeros(count)
    for part in np.array_split(w, 1 + len(w) * count * count // 1_000_000):
        system = np.tile(np.eye(count, dtype=complex), (len(part), 1, 1))
        for node, row in enumerate(network.edges()):
            for source, delay, gain in row:
                system[:, node, source] -= gain * np.exp(-1j * delay * part)
        solved = np.linalg.solve(system, np.broadcast_to(np.eye(count)[:, :1], (len(part), count, 1)))
        gains = np.maximum(gains, np.abs(solved[..., 0]).max(axis=0))
    return gains


def signal_ranges(network: Network, goal: Goal, source: Port, pole_radius: float) -> list[float]:
    """The size that each signal's word must hold, in units of the sample format's range."""
    options = goal.options
    low, high = (limit / 2.0**source.fraction_bits for limit in (source.low, source.high))
    largest = max(-low, high)
    responses = Responses(network.edges(), [unit_probe(0)])
    if pole_radius >= 1:
        # No norm is finite. What still grows is given the range of the output, and saturates there.
        responses.extend(_MARGINAL_HORIZON // 2)
        early = responses.so_far().l1[:, 0].copy()
        responses.extend(_MARGINAL_HORIZON)
        with np.errstate(all="ignore"):
            settled = responses.so_far().l1[:, 0] < 1.05 * early
        ranges = np.where(settled, early * largest * _ROOM, 0.999)
    elif options.scaling == "worst_case":
        norms = responses.estimate(pole_radius)
        ranges = (norms.l1[:, 0] * (high - low) + np.abs(norms.total[:, 0] * (high + low))) / 2 * _ROOM
    elif options.scaling == "peak":
        ranges = _peak_gains(network, goal.grid(goal.design)) * largest * 0.99999
    else:
        ranges = np.sqrt(responses.estimate(pole_radius).energy[:, 0]) * largest
    return [
        0.999 * 2.0 ** (source.bits - 1 - source.fraction_bits),
        *np.clip(ranges[1:], 1e-60, 1e60).tolist(),
    ]
