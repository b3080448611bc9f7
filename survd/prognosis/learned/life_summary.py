"""A life profile summed up by a few levels and slopes, at scales that grow with age.

Every column is linear in the readings, so summaries of sensors that report at different times can
be added with weights, as if the readings themselves had been.
"""

import numpy as np

from survd.arrays import Floats, Ints, ratio
from survd.prognosis.tracker import Tracks

FEWEST_SAMPLES = 12

# Each line is fitted with weights exp(−|x − place| / width); x is −1 when new and 0 now.
_PLACES = np.array([0, 0, 0, 0, -0.2, -0.4, -0.65, -0.9, -1])[:, None]
_WIDTHS = np.array([0.015, 0.05, 0.12, 0.3, 0.04, 0.06, 0.08, 0.06, 0.25])[:, None]

# Columns: the level now by four widths, at four earlier ages, in youth and at the very start;
# then the slope now by the same four widths, per length of the record.
NOW, EARLIER, YOUTH, START, SLOPES = slice(0, 4), slice(4, 8), 8, 9, slice(10, 14)
LEVELS = slice(0, 10)
COLUMNS = 14


def summarise(tracks: Tracks, channels: Ints) -> Floats:
    """A row per channel; NaN for one with too few samples."""
    samples, time, value = tracks.binned(channels)
    start = tracks.baseline[channels, None]
    x = ratio(time, tracks.span[channels, None], 1.0) - 1
    y = value - start  # small numbers keep the sums below exact enough
    # However sparse the samples, a line must rest on several.
    widths = np.maximum(_WIDTHS, ratio(2, samples.sum(axis=1), 1.0)[:, None, None])
    weights = np.exp(-np.abs(x[:, None] - _PLACES) / widths)
    terms = samples[..., None] * np.stack([x**0, x, y, x * x, x * y], axis=2)
    sums = weights @ terms
    mean_x, mean_y, xx, xy = np.moveaxis(ratio(sums[..., 1:], sums[..., :1]), 2, 0)
    slope = ratio(xy - mean_x * mean_y, xx - mean_x**2 - 1e-12, 0.0)
    level = mean_y + slope * (_PLACES.T - mean_x)
    level[:, YOUTH] = mean_y[:, YOUTH]
    columns = np.hstack([start + level, start, slope[:, NOW]])
    return np.where(tracks.count[channels, None] >= FEWEST_SAMPLES, columns, np.nan)
