"""The present mean of a signal and its noise, both blind to drift."""

import numpy as np

from survd.arrays import Bools, Floats, ratio, row_median
from survd.prognosis.outliers import steady_step

LOOKBACK = 64
_WINDOWS = np.array([8, 16, 32, LOOKBACK])
_IN_WINDOW = (np.arange(LOOKBACK, 0, -1)[:, None] <= _WINDOWS).astype(float)
_AGREEMENT = 2.0  # standard errors
_MEDIAN_OF = 5
_SPIKY = 5  # σ between the highest and the lowest of the newest samples


def present_mean(times: Floats, values: Floats, sigma: Floats) -> Floats:
    """The newest end of a straight line through each row, which a steady drift cannot bias.

    The line spans the longest window, and is then held within the margin of error of each
    shorter one. So it averages much while the signal is straight and little while it bends, and
    the noise of a short window can only nudge it. NaN marks a value to leave out.
    """
    known = ~np.isnan(values)
    x = np.where(known, times - times[:, -1:], 0.0)
    y = np.where(known, values - values[:, -1:], 0.0)
    if len(rows := np.flatnonzero(np.ptp(y[:, -_WINDOWS[0] :], axis=1) > _SPIKY * sigma)):
        y[rows, -_WINDOWS[0] :] -= _spike(x[rows], y[rows], known[rows], sigma[rows])
    n, sx, sy, sxx, sxy = (terms @ _IN_WINDOW for terms in (known, x, y, x * x, x * y))
    spread = sxx - sx * sx / n
    slope = ratio(sxy - sx * sy / n, spread, otherwise=0.0)
    end = (sy - slope * sx) / n
    # var(end) = σ²·(1/n + x̄²/Σ(x − x̄)²)
    margin = _AGREEMENT * sigma[:, None] * np.sqrt(1 / n + ratio((sx / n) ** 2, spread, 0.0))
    # The slope through a handful of samples is mostly noise, so those start from their median.
    chosen, few = end[:, -1].copy(), n[:, -1] < _WINDOWS[1]
    chosen[few] = row_median(values[few]) - values[few, -1]
    for window in reversed(range(len(_WINDOWS))):
        low, high = end[:, window] - margin[:, window], end[:, window] + margin[:, window]
        chosen = np.fmin(np.fmax(chosen, low), high)
    # A few spikes can pass for noise, so short windows pull only as far as the median bears out.
    borne_out = row_median(y[:, -_MEDIAN_OF:] - slope[:, 1:2] * x[:, -_MEDIAN_OF:])
    ends = np.sort([end[:, -1], borne_out], axis=0)
    chosen = np.where(few, chosen, np.clip(chosen, *ends))
    # A line through a step overshoots it; no mean lies outside the samples that it stands for.
    newest = y[:, -_WINDOWS[0] :]
    chosen = np.clip(chosen, newest.min(axis=1), newest.max(axis=1))
    mean: Floats = values[:, -1] + chosen
    return mean


def _spike(x: Floats, y: Floats, known: Bools, sigma: Floats) -> Floats:
    """In much noise a spike gets past the screen. This is its excess over the rest of each row."""
    centred = known * (x - x.sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True))
    slope = ratio((centred * y).sum(axis=1), (centred**2).sum(axis=1), 0.0)
    rest = np.where(known, y - slope[:, None] * x, np.nan)[:, -_WINDOWS[0] :]
    lead = np.fmax(sigma, 2 * np.abs(steady_step(np.diff(rest[:, -_MEDIAN_OF + 1 :]))))
    low, high = np.sort(rest)[:, 1] - lead, lead - np.sort(-rest)[:, 1]
    excess: Floats = np.nan_to_num(rest - np.fmin(np.fmax(rest, low[:, None]), high[:, None]))
    return excess


def first_mean(times: Floats, values: Floats) -> Floats:
    """For a short record: the median of its last samples, each carried forward by a steady rise."""
    times, values = times[:, -_MEDIAN_OF:], values[:, -_MEDIAN_OF:]
    slopes = ratio(np.diff(values[:, 1:], axis=1), np.diff(times[:, 1:], axis=1))
    slope = steady_step(slopes) * (np.isfinite(slopes).sum(axis=1) == slopes.shape[1])
    return row_median(values + slope[:, None] * (times[:, -1:] - times))


def noise_variance(times: Floats, values: Floats) -> Floats:
    """An estimate of σ² from each row of three samples, which a straight drift does not enter.

    It is the squared gap between the middle sample and the chord through the other two.
    """
    share = ratio(times[:, 1] - times[:, 0], times[:, 2] - times[:, 0], otherwise=0.5)
    gap = values[:, 1] - values[:, 0] - share * (values[:, 2] - values[:, 0])
    variance: Floats = gap**2 / (1 + share**2 + (1 - share) ** 2)
    return variance
