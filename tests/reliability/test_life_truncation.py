"""Units that came under watch later than new."""

import numpy as np
import pytest
from scipy import optimize, stats

from survd import Lifetimes, analyze_life

FAILURES = [1030, 1090, 1160, 1240, 1350, 1490, 1700, 2150]


def staggered(shape=2.0, size=80, seed=3):
    random = np.random.default_rng(seed)
    lives, entry = 1000 * random.weibull(shape, size), random.uniform(-300, 900, size).clip(0)
    lives, entry = lives[lives > entry], entry[lives > entry]
    seen = entry + random.uniform(200, 1500, len(entry))
    return np.minimum(lives, seen), np.where(lives <= seen, lives, np.inf), entry


def loss(shape, scale, lower, upper, entry):
    at_lower, at_upper, at_entry = stats.weibull_min.sf([lower, upper, entry], shape, 0, scale)
    density = stats.weibull_min.pdf(lower, shape, 0, scale)
    return -np.log(np.where(lower == upper, density, at_lower - at_upper) / at_entry).sum()


def test_eight_failures_after_an_entry_at_1000_hours():
    found = analyze_life(Lifetimes.of(FAILURES, entry=1000))
    assert found.weibull.shape.value == pytest.approx(1.656, abs=1e-3)  # surpyval
    assert (found.exponential.rate.value, found.total_time) == (pytest.approx(8 / 3210), 3210)
    assert (found.ages, found.weibull.fits, found.weibull.scale_low) == (False, True, 0)
    assert (found.first_entry, found.bins[0].start, found.truncated) == (1000, 1000, 8)
    assert found.exponential.reliability(1100, given=1000) == pytest.approx(np.exp(-800 / 3210))


@pytest.mark.parametrize("width", [0, 200])
def test_the_fit_is_that_of_the_conditional_likelihood(width):
    lower, upper, entry = staggered()
    if width:
        upper = np.ceil(upper / width) * width
        lower = np.where(np.isinf(upper), lower, np.maximum(upper - width, entry))
    fit = analyze_life(Lifetimes(lower, upper, entry=entry)).weibull
    best = optimize.minimize(
        lambda x: loss(*x, lower, upper, entry), [2, 1000], method="Nelder-Mead"
    )
    assert (fit.shape.value, fit.scale.value) == pytest.approx(best.x, rel=1e-4)
    end = optimize.minimize_scalar(
        lambda scale: loss(fit.shape_low, scale, lower, upper, entry), bounds=(500, 2000)
    )
    assert (end.fun - best.fun, fit.fits) == (pytest.approx(3.841 / 2, abs=1e-3), True)


def test_a_unit_is_at_risk_only_after_its_entry():
    # Three are at risk each time: the unit that enters at 2 is not yet, and one fails on entry.
    found = analyze_life(Lifetimes.of([2, 4, 6], [7, 9], entry=[0, 1, 6, 0, 2]))
    assert found.survival.reliability == pytest.approx(np.cumprod([2 / 3] * 3))
    assert found.blind_from is None


def test_groups_that_overlap_with_an_entry_inside_one():
    # With a and b the chances of failing in (0, 1] and (1, 2], the likelihood is
    # a · (1 − (1 − a)(1 − b)) · (1 − a)²(1 − b)² for new units, and b · (1 − b)³ for the others.
    inf = np.inf
    lives = Lifetimes([0, 0, 2, 1, 2], [1, 2, inf, 2, inf], [1, 1, 2, 1, 3], [0, 0, 0, 1, 1])
    a, b = np.meshgrid(*[np.linspace(0, 1, 501)] * 2)
    best = (a * (a + b - a * b) * (1 - a) ** 2 * b * (1 - b) ** 5).argmax()
    expected = np.cumprod([1 - a.flat[best], 1 - b.flat[best]])
    assert analyze_life(lives).survival.reliability == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(("failures", "censored"), [([5, 12, 15, 19], []), ([12, 15, 19], [5])])
def test_ages_at_which_no_unit_was_watched_are_pointed_out(failures, censored):
    entry = [0 if age == 5 else 10 for age in failures + censored]
    found = analyze_life(Lifetimes.of(failures, censored, entry))
    assert (found.blind_from, found.exponential.fits) == (5, True)


def test_survivors_share_the_one_age_at_entry():
    assert Lifetimes.of([12, 15], entry=10).with_survivors(3).total_time == 12
    with pytest.raises(ValueError, match="ages at entry differ"):
        Lifetimes.of([12, 15], entry=[10, 11]).with_survivors(3)


@pytest.mark.parametrize("entry", [-1, np.nan, 13, [1, 2, 3], [12, 15]])
def test_what_is_no_entry_is_refused(entry):
    with pytest.raises(ValueError, match="must"):
        Lifetimes.of([12, 15], entry=entry)
