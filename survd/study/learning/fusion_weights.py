"""Learn which weighted sums of a block's sensors follow its wear."""

import numpy as np

from survd.arrays import Floats, ratio
from survd.prognosis.learned import life_summary
from survd.prognosis.learned.fusion import Fusion
from survd.study.learning.examples import Examples

_MODES = 2
_RIDGE = 0.05  # in units of each sensor's noise variance
_WEAR_SHOWS_FROM = 0.4  # of life


def learn_fusion(examples: Examples, share: Floats, decisive: list[int]) -> Fusion:
    """`share` is the life used at each example. The `decisive` sensors get signals of their own."""
    level = examples.summaries[..., 0]
    ends = examples.lasts
    youth = examples.summaries[ends, :, life_summary.YOUTH]
    new = np.median(examples.summaries[ends, :, life_summary.START], axis=0)
    sensors = level.shape[1]
    # A counter or a coarse sensor shows no noise, and must not outweigh all others for that.
    noise = np.hypot(np.nanmedian(examples.noise[ends], axis=0), 0.02 * level.std(axis=0))
    noise = np.where(noise > 0, noise, 1.0)
    worn = share[ends] >= np.median(share[ends])

    def from_new_to_failed(weights: Floats) -> Floats:
        change = (level[ends][worn] - new) @ weights
        sign = np.where(change.mean(axis=0) < 0, -1, 1)
        return ratio(weights * sign, np.sqrt((change**2).mean(axis=0)), 0.0)

    usual_change = np.hypot(np.sqrt(((level[ends] - youth) ** 2).mean(axis=0)), noise)
    if sensors == 1:
        return Fusion(new, from_new_to_failed(np.ones((1, 1))), np.empty((1, 0)), usual_change)

    # The health index: least squares towards a curve that is flat at first and 1 at failure.
    target = np.maximum((share - _WEAR_SHOWS_FROM) / (1 - _WEAR_SHOWS_FROM), 0) ** 2
    scaled = (level - level.mean(axis=0)) / noise
    covariance = scaled.T @ scaled / len(scaled) + _RIDGE * np.eye(sensors)
    index = np.linalg.solve(covariance, scaled.T @ target) / noise
    wear = np.column_stack([index, np.eye(sensors)[:, decisive]])

    # The modes: the main directions in which units have moved over their lives.
    moved = (level[ends] - youth) / noise
    modes = np.linalg.svd(moved, full_matrices=False).Vh[:_MODES].T / noise[:, None]
    return Fusion(new, from_new_to_failed(wear), from_new_to_failed(modes), usual_change)
