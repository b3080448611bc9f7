"""How far a signal may go and still be healthy: by noise or a cycle, and by a step.

Levels are distances from nominal towards the limit, which is at `reach`.
"""

import numpy as np

from survd.arrays import Bools, Floats
from survd.prognosis.wear.cells import Cells

REVERSALS = 3  # a signal that has come back from somewhere may stray this many times as far
_BY_DRIFTING, _BY_A_STEP, _AT_MOST = 0.25, 0.67, 0.85  # shares of the way to the limit
_FALTERING = 0.9  # of its rate of just before


def bounds(cells: Cells, start: Floats, reach: Floats, doubt: Floats) -> tuple[Floats, Floats]:
    """From its best level, `start`. A cycle goes as far on this side as it has on the other."""
    drifting = _BY_DRIFTING * reach + (1 - _BY_DRIFTING) * np.maximum(start, 0)
    strayed = np.maximum(cells.reversal, -start)
    noise_bound = np.maximum(drifting, REVERSALS * strayed + cells.noise)
    noise_bound += REVERSALS * np.nan_to_num(doubt)
    step_bound = np.maximum(noise_bound, _BY_A_STEP * reach + cells.noise)
    most = _AT_MOST * reach + cells.noise
    return np.minimum(noise_bound, most), np.minimum(step_bound, most)


def falters(cells: Cells, direction: Floats, rate: Floats) -> Bools:
    """A step can pass for a sharp turn, until the newest samples fall behind."""
    latest, earlier = direction * cells.latest_rate, direction * cells.earlier_rate
    behind: Bools = latest + cells.rate_error < np.fmax(rate / 2, _FALTERING * earlier)
    return behind
