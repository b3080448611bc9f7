"""Size the interval, and the reach of the familiar, by forecasts of lives that were left out."""

import numpy as np
from scipy.special import ndtri, stdtrit

from survd.arrays import Floats
from survd.prognosis.learned.model import Calibration, RawEstimate

_SHARES = np.linspace(0.1, 1, 10)
# A little under 0.95, as the final model learns from more lives than those that were checked.
_EACH_END = 0.94
_NEARBY = 0.12  # in share of life
_STRANGE = 2.0  # times the distance that 98% of examples were within


def calibrate(
    estimate: RawEstimate, true_share: Floats, doubt: Floats, failures: int
) -> Calibration:
    """`true_share` is NaN for the examples of censored lives.

    `doubt` is the standard error of its logarithm, which is 0 unless the life's end is an estimate.
    """
    known = ~np.isnan(true_share)
    miss = np.log(estimate.share / true_share)  # positive: it lived longer
    miss += doubt * np.random.default_rng(0).standard_normal(len(miss))
    # Few lives show too little of the tails. This is Student's allowance for a new observation.
    widening = stdtrit(failures - 1, 0.95) / ndtri(0.95) * np.sqrt(1 + 1 / failures)

    def by_stage(values: Floats, shares: Floats, level: float) -> Floats:
        nearness = np.exp(-(((shares - _SHARES[:, None]) / _NEARBY) ** 2) / 2)
        return np.array(
            [np.quantile(values, level, weights=row, method="inverted_cdf") for row in nearness]
        )

    early, late = (
        by_stage((miss / measure)[known], estimate.share[known], _EACH_END)
        for measure in (-estimate.early, estimate.late)
    )
    least = 0.1 * (early + late) + 0.01  # a biased forecast still has room on both sides
    return Calibration(
        shares=_SHARES,
        early=widening * np.maximum(early, least),
        late=widening * np.maximum(late, least),
        strangest=_STRANGE * by_stage(estimate.strangeness, estimate.share, 0.98),
    )
