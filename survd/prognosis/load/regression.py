"""Estimate a law of load from readings that also wear.

    reading(t) = wear(t) · (1 + gains·φ(t)) + offsets·φ(t) + noise

φ are features of the operating point. Wear is a Gaussian process whose slope wanders, so it takes
up whatever is slow, and only what moves *with* the load is put down to it. Where both explain the
readings equally well, the priors side with wear, and the law's variance stays large.
"""

from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, ratio, row_median

DEGREE = 3  # of the polynomial in each condition

_STEPS = 5  # of Gauss–Newton
# As shares of how far the wear has moved: the spread of its line, its walk, and its roughness.
_LINE, _WALK, _ROUGHNESS = 10.0, 0.03, 0.002
_HIGHER_TERM = 0.4  # each power of a condition is expected to matter this much less
_LEAST_SWING = 0.1
_CLEAR = 3  # σ
_MOST_JITTER, _JITTER_WEIGHT = 0.02, 3  # of a condition's range; any more is a real change
_FINEST = 1e-4  # of the readings' range; it keeps the equations well conditioned
_DEGREES_OF_FREEDOM = 4  # of the noise


class Stretches(NamedTuple):
    """Per [stretch, point]: means of readings, in order of time, and then the empty points."""

    samples: Floats
    back: Floats  # the time before the stretch's end, as a share of the life
    reading: Floats
    features: Floats  # [stretch, point, feature]


class Coefficients(NamedTuple):
    """Per [law, 1 + feature]; the first is the constant."""

    gains: Floats
    offsets: Floats
    doubt: Floats  # per law: the standard error of the load's effect, at the worst point


def powers_of(values: Floats) -> Floats:
    """[..., condition] → [..., condition, power]"""
    return values[..., None] ** np.arange(1, DEGREE + 1)


def expected_sizes(width: Floats, usual: Floats) -> Floats:
    """For polynomials in x / width: a condition that swings widely is expected to matter more."""
    swing = np.clip(ratio(width, np.abs(usual), 1.0), _LEAST_SWING, 1) * (width > 0)
    return powers_of(_HIGHER_TERM * swing) / _HIGHER_TERM


def estimate(
    stretches: Stretches, sizes: Floats, *, one_law: bool = False, scales: bool = True
) -> Coefficients:
    """A law for each stretch, or one for them all. `sizes` [law, feature] are the priors' widths.

    Unless the load `scales` the readings, it only adds to them.
    """
    samples, back, reading, features = stretches
    used = samples > 0

    def pooled(values: Floats) -> Floats:
        return values.sum(axis=0, keepdims=True) if one_law else values

    def mean(values: Floats) -> Floats:
        weights = used.reshape(used.shape + (1,) * (values.ndim - 2))
        return ratio(pooled((weights * values).sum(axis=1)), pooled(weights.sum(axis=1)), 0.0)

    reading = _without_strays(reading, used)
    usual_features, usual = mean(features), mean(reading)[:, None]
    features = used[..., None] * (features - usual_features[:, None])
    moved = _extent(reading, used)
    size = (moved.max(keepdims=True) if one_law else moved) + 1e-9 * np.abs(usual) + 1e-100
    # In units of `size`, from the usual reading. A gain about zero is then one about `zero`.
    y, zero = used * (reading - usual) / size, -usual / size
    about_zero = np.minimum(2 * sizes, 1 / np.maximum(np.abs(zero), 1e-9))
    priors = np.stack([sizes, scales * about_zero, scales * 2 * sizes], axis=1)

    # A condition's own noise moves no reading, and would teach that the condition has no effect.
    jitter = np.array([_noise(each, back, samples) for each in np.moveaxis(features, 2, 0)]).T
    jitter = (_JITTER_WEIGHT * np.minimum(jitter, _MOST_JITTER) * sizes) ** 2

    kernel, wear, oldest = _wear_kernel(back), y, (used * back).argmax(axis=1)[:, None]
    gain, level, trust = np.ones_like(y), y, np.ones_like(y)
    for _ in range(_STEPS):
        extent = _extent(level, used) + _FINEST
        centre = (used * level).sum(axis=1, keepdims=True) / used.sum(axis=1, keepdims=True)
        sigma = _noise(level, back, samples)
        noise = sigma**2 + jitter.sum(axis=1)
        noise = noise[:, None] / np.maximum(samples, 1)
        variance = np.where(used, noise + (_ROUGHNESS * extent) ** 2 + _FINEST**2, 1e12) / trust
        with_readings = extent[..., None] ** 2 * kernel * gain[:, None]
        covariance = gain[..., None] * with_readings
        np.einsum("sii->si", covariance)[:] += variance

        # Load may add to a reading, or scale it, or scale what it has changed by since new.
        new = pooled(np.take_along_axis(level, oldest, axis=1)) / (len(y) if one_law else 1)
        factors = np.stack([np.ones_like(y), wear - zero, wear - new], axis=2)
        # Scaling what is still within the noise would fit that noise, and then magnify it.
        clear = 1.0 if one_law else _clear_of_noise(factors, used, sigma)
        spreads = (priors * clear).reshape(len(priors), -1)
        design = (factors[..., None] * features[:, :, None]).reshape(*y.shape, -1)
        design *= spreads[:, None]
        target = used * (y + wear * (gain - 1) - gain * centre)
        both = np.concatenate([design, target[..., None]], axis=2)
        solved = np.linalg.solve(covariance, both)
        normal = pooled(design.mT @ solved)
        posterior = np.linalg.inv(normal[..., :-1] + np.eye(spreads.shape[1]))
        found = posterior @ normal[..., -1:]

        misfit = solved[..., -1:] - solved[..., :-1] @ found
        wear = centre + (with_readings @ misfit)[..., 0]
        z_squared = misfit[..., 0] ** 2 * variance / trust
        trust = np.minimum((_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + z_squared), 1)
        added, scaled, sheared = np.split(found[..., 0] * spreads, 3, axis=1)
        gains, offsets = scaled + sheared, added - zero * scaled - new * sheared
        gain = np.maximum(1 + (features @ gains[..., None])[..., 0], 0.02)
        level = (y - (features @ offsets[..., None])[..., 0]) / gain

    def with_constant(constant: float, terms: Floats) -> Floats:
        return np.column_stack([constant - (terms * usual_features).sum(axis=1), terms])

    error = np.sqrt(np.abs(((design @ posterior) * design).sum(axis=2)).max(axis=1))
    return Coefficients(
        with_constant(1, gains),
        with_constant(0, size * offsets - usual * gains),
        size[:, 0] * (error.max(keepdims=True) if one_law else error),
    )


def _clear_of_noise(factors: Floats, used: Bools, sigma: Floats) -> Floats:
    """From 0 to 1, per [stretch, factor, 1]."""
    square = (used[..., None] * factors**2).sum(axis=1) / used.sum(axis=1, keepdims=True)
    clear = ratio(square, square + (_CLEAR * sigma[:, None]) ** 2, 0.0)
    clear[:, 0] = 1
    return clear[..., None]


def _wear_kernel(back: Floats) -> Floats:
    """A line, a random walk and an integrated one."""
    one, other = back[:, :, None], back[:, None]
    near, far = np.minimum(one, other), np.maximum(one, other)
    walks = _WALK**2 * near + near**2 * (3 * far - near) / 6
    kernel: Floats = _LINE**2 * (1 + one * other) + walks
    return kernel


def _extent(values: Floats, used: Bools) -> Floats:
    highest = np.where(used, values, -np.inf).max(axis=1, keepdims=True)
    extent: Floats = highest - np.where(used, values, np.inf).min(axis=1, keepdims=True)
    return extent


def _without_strays(reading: Floats, used: Bools) -> Floats:
    """One absurd reading must not set the scale for all."""
    known = np.where(used, reading, np.nan)
    low, high = np.sort(known, axis=1)[:, 1:2], -np.sort(-known, axis=1)[:, 1:2]
    reach = 10 * (np.abs(high - low) + np.abs(high))
    held: Floats = np.fmin(np.fmax(reading, low - reach), high + reach)
    return held


def _noise(level: Floats, back: Floats, samples: Floats) -> Floats:
    """The σ of one reading, from each point's distance to the chord through its neighbours."""
    share = ratio(np.abs(back[:, 1:-1] - back[:, :-2]), np.abs(back[:, 2:] - back[:, :-2]), 0.5)
    gap = level[:, 1:-1] - (1 - share) * level[:, :-2] - share * level[:, 2:]
    each = ratio(1, samples)
    spread = np.sqrt(each[:, 1:-1] + (1 - share) ** 2 * each[:, :-2] + share**2 * each[:, 2:])
    return np.nan_to_num(row_median(np.abs(gap) / spread)) / 0.6745
