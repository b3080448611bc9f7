import pickle

import numpy as np
import pytest

from survd.prognosis.tracker import Tracker


def feed(tracker, times, values, channel=0):
    return tracker.add(
        np.full(len(times), channel), np.asarray(times, float), np.asarray(values, float)
    ).taken


def means(times, values):
    """The mean after each sample."""
    tracker = Tracker(np.zeros(1))
    seen = []
    for time, value in zip(times, values, strict=True):
        feed(tracker, [time], [value])
        seen.append(tracker.mean[0])
    return np.array(seen)


def test_nothing_is_known_before_the_first_sample():
    tracker = Tracker(np.zeros(2))
    feed(tracker, [0], [20])
    assert tracker.mean[0] == 20
    assert np.isnan([tracker.mean[1], *tracker.sigma]).all()


@pytest.mark.parametrize("slope", [0, 0.05, -3])
def test_drift_is_neither_lagged_nor_counted_as_noise_on_irregular_times(slope):
    random = np.random.default_rng(1)
    tracker, errors = Tracker(np.zeros(200)), []
    for channel in range(200):
        times = 1.7e9 + random.exponential(1, 600).cumsum()
        truth = 1e4 + slope * (times - times[0])
        feed(tracker, times, truth + random.normal(0, 2, 600), channel)
        errors.append(tracker.mean[channel] - truth[-1])
    assert abs(np.median(errors)) < 0.2
    assert np.median(np.abs(errors)) < 0.5
    assert tracker.sigma.mean() == pytest.approx(2, rel=0.04)
    assert tracker.sigma == pytest.approx(np.full(200, 2), rel=0.25)


def test_a_clean_ramp_is_followed_exactly():
    times = np.arange(100.0)
    assert means(times, 3 * times)[8:] == pytest.approx(3 * times[8:])


def test_an_accelerating_drift_is_followed_to_within_the_noise():
    times = np.arange(500.0)
    truth = 100 * (times / 500) ** 3
    error = means(times, truth + np.random.default_rng(2).normal(0, 1, 500)) - truth
    assert abs(error[300:].mean()) < 1


@pytest.mark.parametrize("run", [1, 2, 3])
def test_wild_samples_move_neither_mean_nor_sigma(run):
    values = np.random.default_rng(3).normal(0, 1, 200)
    values[150 : 150 + run] = 1e6
    assert np.abs(means(np.arange(200), values)[20:]).max() < 2
    feed(tracker := Tracker(np.zeros(1)), np.arange(200), values)
    assert tracker.sigma[0] == pytest.approx(1, rel=0.2)


@pytest.mark.parametrize("at", range(12))
def test_a_wild_sample_among_the_first_is_outvoted(at):
    values = np.random.default_rng(at).normal(0, 1, 30)
    values[at] = 1e6
    assert np.abs(means(np.arange(30), values)[2:]).max() < 4


def test_a_jump_is_followed_in_four_samples_without_overshoot():
    values = np.random.default_rng(4).normal(0, 1, 200) + 50 * (np.arange(200) >= 100)
    assert means(np.arange(200), values)[103:] == pytest.approx(np.full(97, 50), abs=3)


@pytest.mark.parametrize("step", [6, 8, 10, 14, 30])
def test_a_steep_ramp_out_of_a_flat_life_is_not_taken_for_wild_samples(step):
    ramp = step * np.maximum(np.arange(100) - 80, 0)
    seen = means(np.arange(100), ramp + np.random.default_rng(step).normal(0, 1, 100))
    assert (ramp - seen)[86:].max() < 3 * step


def test_batching_changes_nothing():
    random = np.random.default_rng(5)
    times = random.exponential(1, 900).cumsum()
    values = (
        0.1 * times
        + random.normal(0, 1, 900)
        + 40 * (random.random(900) < 0.02)
        + 30 * (times > 500)
    )
    whole, pieces = Tracker(np.zeros(1)), Tracker(np.zeros(1))
    feed(whole, times[::-1], values[::-1])
    for part in np.split(np.arange(900), np.unique(random.integers(1, 900, 300))):
        feed(pieces, times[part], values[part])
    for name in ("mean", "sigma", "baseline", "span"):
        assert getattr(pieces, name) == pytest.approx(getattr(whole, name))
    assert np.array(pieces.binned([0])) == pytest.approx(np.array(whole.binned([0])))


def test_repeats_and_stragglers_are_refused():
    tracker = Tracker(np.zeros(1))
    assert feed(tracker, [1, 2, 2], [5, 6, 6]).tolist() == [True, True, False]
    assert feed(tracker, [1, 2, 2, 3], [9, 6, 7, 7]).tolist() == [False, False, True, True]


def test_memory_is_constant_and_the_bins_lose_nothing():
    tracker = Tracker(np.zeros(1))
    size = len(pickle.dumps(tracker))
    for times in np.split(np.arange(200_000.0), 20):
        feed(tracker, times, 2 * times)
    assert len(pickle.dumps(tracker)) == size
    samples, time, value = tracker.binned([0])
    kept = np.arange(4, 200_000)  # the first four only serve to judge the fifth
    assert samples.sum() == len(kept)
    assert (samples * time).sum() == pytest.approx(kept.sum())
    assert value == pytest.approx(2 * time)


def test_a_reset_channel_is_as_new():
    used, new = Tracker(np.zeros(1)), Tracker(np.zeros(1))
    feed(used, np.arange(100) + 500, np.arange(100) ** 2)
    used.reset(np.array([0]))
    assert pickle.dumps(used) == pickle.dumps(new)


def test_a_tracker_given_the_memory_of_another_goes_on_just_as_that_one_does():
    rng = np.random.default_rng(0)
    times, channel = np.arange(600.0), np.zeros(600, dtype=int)
    values = times / 10 + 30 * (times > 290) + rng.normal(size=600)
    first, second = Tracker(np.zeros(1)), Tracker(np.zeros(1))
    first.add(channel[:300], times[:300], values[:300])
    for name, array in second.state_arrays().items():
        array[:] = first.state_arrays()[name]
    for tracker in (first, second):
        tracker.add(channel[300:305], times[300:305], values[300:305])
    for name, array in first.state_arrays().items():
        np.testing.assert_array_equal(second.state_arrays()[name], array, err_msg=name)
