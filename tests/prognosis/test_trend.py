import numpy as np
import pytest

from survd.prognosis.tracker import SHORT_RECORD, Tracker
from survd.prognosis.wear.find_trend import Life, Range, find_trend

LIFE = 1000
SHAPES = {
    "straight": lambda x: x,
    "parabola": lambda x: x**2,
    "exponential": lambda x: np.expm1(3 * x) / np.expm1(3),
}


def forecasts(shape, until, noise, sign=1, units=100, samples=None):
    """The early end, Ta and the late end for many noisy units, whose limits are ±1."""
    random, tracker, ones = np.random.default_rng(1), Tracker(np.zeros(units)), np.ones(units)
    for unit in range(units):
        between = np.sort(random.uniform(0, until, until))
        times = np.linspace(0, until, samples) if samples else np.r_[0, between, until]
        values = sign * shape(times / LIFE) + random.normal(0, noise, len(times))
        tracker.add(np.full(len(times), unit), times, values)
    profile, is_short = tracker.profile(np.arange(units)), tracker.count <= SHORT_RECORD
    life = Life(profile, tracker.span, tracker.mean, tracker.sigma, is_short, np.nan * ones)
    trend = find_trend(life, Range(0 * ones, -ones, ones))
    left = trend.time_to(trend.direction)
    return until + np.array([trend.earliest(left), left, trend.latest(left)])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("shape", "error"), [("straight", 0.01), ("parabola", 0.03), ("exponential", 0.05)]
)
def test_ta_and_its_interval_towards_either_limit(shape, error, sign):
    low, ta, high = forecasts(SHAPES[shape], 700, 0.02, sign)
    assert np.median(np.abs(ta / LIFE - 1)) < error
    assert np.mean((low <= LIFE) & (high >= LIFE)) >= 0.85
    assert np.median(high - low) < 0.8 * LIFE


def test_three_readings_give_an_answer_and_many_a_narrower_one():
    few, many = (forecasts(SHAPES["straight"], 600, 0.003, samples=n) for n in (3, 3000))
    assert np.nanmedian(few[1]) == pytest.approx(LIFE, rel=0.1)
    assert np.nanmedian(few[2] - few[0]) > 1.5 * np.median(many[2] - many[0])


def test_the_interval_allows_for_a_knee_that_does_not_show_yet():
    low, ta, _ = forecasts(lambda x: 0.3 * x, 700, 0.005, units=20)
    assert np.median(ta) == pytest.approx(LIFE / 0.3, rel=0.05)
    assert (low < LIFE).all()


def test_a_clean_line_is_forecast_exactly():
    assert forecasts(SHAPES["straight"], 300, 0, units=1)[1] == pytest.approx(LIFE)


def test_the_interval_widens_with_noise_and_narrows_with_age():
    def width(until, noise):
        low, _, high = forecasts(SHAPES["straight"], until, noise, units=20)
        return np.median(high - low)

    assert width(800, 0.01) < width(400, 0.01) < width(400, 0.05)


def test_a_drift_that_has_stopped_speeding_up_is_carried_on_straight():
    def shape(x):
        return np.where(x < 0.6, x**2, 0.36 + 1.2 * (x - 0.6)) / 0.84

    assert np.median(forecasts(shape, 800, 0.005, units=30)[1]) == pytest.approx(LIFE, rel=0.01)


def test_a_sharp_turn_after_a_flat_life_is_caught():
    ta = forecasts(lambda x: np.maximum(x - 0.85, 0) / 0.15, 920, 0.02)[1]
    assert 0.97 * LIFE < np.median(ta) < 1.01 * LIFE


@pytest.mark.parametrize(
    "shape",
    [
        pytest.param(lambda x: 0 * x, id="flat"),
        pytest.param(lambda x: 0.5 * (x > 0.4), id="old step"),
        pytest.param(lambda x: 0.5 * (x > 0.78), id="new step"),
        pytest.param(lambda x: 0.5 * np.sin(40 * x), id="cycle"),
        pytest.param(lambda x: -0.6 * np.expm1(-30 * x), id="warm-up"),
    ],
)
@pytest.mark.parametrize("noise", [0, 0.02, 0.25])
def test_no_drift_means_no_ta(shape, noise):
    assert np.isnan(forecasts(shape, 800, noise, units=40)).all()
