"""Samples how long each pick may take."""

from collections.abc import Mapping

import numpy as np

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.compiled.arrays import FloorTables

_DRAWS_FOR_A_PICK_IN_HAND = 6
_OVERTIME = 0.2
"""The mean time left of a pick that has taken longer than expected, as a share of its standard."""


def sample_futures(
    floor: FloorTables, in_hand_for: Mapping[int, Ticks], spread: float, rng: np.random.Generator
) -> None:
    """Future 0 has the mean times. The others are lognormal, in pairs of opposite luck."""
    pairs, standard = len(floor.work) // 2, floor.picks["work"]
    luck = spread * rng.standard_normal((pairs, len(standard)))
    floor.work[0] = standard
    floor.work[1::2] = standard * np.exp(luck - spread**2 / 2)
    floor.work[2::2] = standard * np.exp(-luck - spread**2 / 2)
    if not in_hand_for:
        return
    # A pick in hand is known to take longer than it has so far.
    picks = np.array(list(in_hand_for))
    paces = floor.pickers["pace"][floor.picks["picker"][picks]]
    spent = np.array(list(in_hand_for.values())) / paces
    shape = 2 * pairs, len(picks)
    left = standard[picks] * rng.exponential(_OVERTIME, shape)
    for _ in range(_DRAWS_FOR_A_PICK_IN_HAND):
        drawn = standard[picks] * rng.lognormal(-(spread**2) / 2, spread, shape) - spent
        left = np.where(drawn > 0, drawn, left)
    floor.work[1:, picks] = left
    floor.work[0, picks] = left.mean(0)
