"""Simulation against exact chains, closed forms and plain Monte Carlo. Every run is seeded."""

import math

import numpy as np
import pytest
from scipy import stats

from survd import SurvdError, analyze
from survd.reliability.simulation import samplers, scenarios
from survd.services import processes
from tests.reliability.models import (
    alike,
    balanced,
    gate,
    random_model,
    station,
    stock,
    tree,
    typed,
)
from tests.reliability.sampling import assert_agrees, errors, simulate
from tests.support import HOUR

LAWS = {
    "weibull": {"scale": "90h", "shape": 0.7},
    "uniform": {"low": "40h", "high": "120h"},
    "normal": {"mean": "40h", "sigma": "60h"},
    "lognormal": {"mean": "80h", "sigma": "120h"},
}


def assert_agrees_with_the_chain(model, **options):
    result, exact = simulate(model, **options), analyze(model, method="exact")
    assert_agrees(result, exact.probability, exact.unavailability, mttf=exact.mttf / HOUR)
    return result, exact


@pytest.mark.parametrize(
    ("exponent", "p", "q"),
    [(5, 4.711688e-3, 1.189288e-3), (7, 2.371902e-8, 1.434142e-9), (9, 1.82366e-12, 5.345e-15)],
)
def test_the_station_takes_no_more_histories_as_it_gets_more_reliable(exponent, p, q):
    result = simulate(station(exponent), 0.02)
    assert_agrees(result, p, q)
    assert max(result.relative_error, result.simulation.unavailability_relative_error) <= 0.02
    assert result.simulation.histories <= 40_000


@pytest.mark.parametrize("seed", range(16))
def test_random_trees(seed, monkeypatch):
    if seed % 2:  # as for a tree with too many scenarios to list
        monkeypatch.setattr(scenarios, "_MOST_SCENARIOS", 0)
    model = random_model(seed, scale=[1, 1e-2, 1e-4][seed % 3], size=(3, 6))
    result, exact = assert_agrees_with_the_chain(model, relative_error=0.1)
    for name, element in exact.elements.items():
        assert result.elements[name].contribution == pytest.approx(element.contribution, abs=0.05)


def test_where_shortage_and_overlap_matter_equally():
    result, exact = assert_agrees_with_the_chain(balanced(), relative_error=0.01)
    overlap_only = analyze(balanced() | {"types": {"t": stock("unlimited", 10)}})
    assert 0.4 < overlap_only.probability / exact.probability < 0.6
    assert result.engine == "importance sampling"


def test_cut_sets_are_ranked_as_by_the_chain():
    result, exact = assert_agrees_with_the_chain(station(7))
    expected = {tuple(cut_set.elements): cut_set.contribution for cut_set in exact.cut_sets}
    found = {tuple(cut_set.elements): cut_set.contribution for cut_set in result.cut_sets}
    assert found == pytest.approx(expected, abs=0.02)
    assert list(found.values()) == sorted(found.values(), reverse=True)


@pytest.mark.parametrize(("exponent", "method"), [(4, "monte-carlo"), (7, "simulation")])
def test_reliability_over_time_follows_the_chain(exponent, method):
    curve = simulate(station(exponent), method=method).curve
    halfway = analyze(station(exponent), mission="4380h").probability
    assert np.interp(4380 * 3600, curve.time, curve.probability) == pytest.approx(halfway, rel=0.1)


@pytest.mark.long
def test_intervals_hold_as_often_as_they_say(monkeypatch):
    monkeypatch.setattr(samplers, "batch_size", lambda _: 400)
    exact = analyze(balanced())
    runs = [simulate(balanced(), 0.2, confidence=0.8, seed=n, cut_sets=0) for n in range(100)]
    gaps = [
        (run.probability - exact.probability, run.unavailability - exact.unavailability)
        for run in runs
    ]
    held = (np.abs(gaps) <= [errors(run) for run in runs]).sum(axis=0)
    assert held == pytest.approx([80, 80], abs=12)  # three standard deviations


def test_histories_that_all_agree_still_give_an_interval():
    result = simulate(alike(1, {"probability": 1e-6}, "or"))
    low, high = result.simulation.probability_interval
    assert low < 1e-6 < high


@pytest.mark.parametrize("name", LAWS)
def test_other_replacement_times_agree_with_plain_monte_carlo(name):
    types = {"t": {"spares": 3, "replacement": {"distribution": name, **LAWS[name]}}}
    model = alike(3, typed("t", 3e-4), "atleast", types=types, k=2)
    result, plain = simulate(model, 0.02), simulate(model, method="monte-carlo")
    assert (result.engine, plain.engine) == ("importance sampling", "plain Monte Carlo")
    assert_agrees(result, plain.probability, plain.unavailability, errors(plain))


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("weibull", stats.weibull_min(0.7, scale=90)),
        ("uniform", stats.uniform(40, 80)),
        ("normal", stats.truncnorm(-40 / 60, np.inf, 40, 60)),
        ("lognormal", stats.lognorm(math.sqrt(math.log(3.25)), scale=80 / math.sqrt(3.25))),
    ],
    ids=LAWS,
)
def test_a_very_reliable_pair_depends_only_on_the_mean_replacement_time(name, law):
    types = {"t": {"spares": "unlimited", "replacement": {"distribution": name, **LAWS[name]}}}
    result = analyze(alike(2, typed("t", 1e-10), "and", mission=1e6, types=types))
    down = 1e-10 * law.mean()
    assert result.method == "simulation"
    assert_agrees(result, 2 * 1e-10 * 1e6 * down, down**2)


@pytest.mark.parametrize("rate", [3e-4, 1e-8])
def test_erlang_replacement_agrees_with_the_chain(rate):
    types = {"t": stock(2, 50, stages=4)}
    assert_agrees_with_the_chain(alike(3, typed("t", rate), "standby", types=types, needed=2))


@pytest.mark.parametrize("dormancy", [0, 0.2])
def test_ten_reserves_that_must_fail_in_turn(dormancy):
    result, _ = assert_agrees_with_the_chain(alike(10, 1e-5, "standby", dormancy=dormancy))
    assert result.simulation.histories < 400_000


def test_rare_long_outages_are_found_among_common_short_ones():
    model = alike(1, typed("t", 5e-4), "or", types={"t": stock(6, 1e-4)})
    result, exact = assert_agrees_with_the_chain(model)
    assert exact.probability > 0.3 > 1e4 * exact.unavailability > 1e4 * 5e-4 * 1e-4 * 2
    assert "importance sampling for Q(T)" in result.engine


def test_weibull_lives_and_tolerances_go_to_plain_monte_carlo():
    life = {"life": {"distribution": "weibull", "scale": "900h", "shape": 2}}
    scatter = {"parameters": {"gain": {"mean": 0, "sigma": 1, "high": 1}}}
    gates = {"top": gate("standby", "ab", dormancy=0.3, switch_reliability=0.9)}
    result, _ = assert_agrees_with_the_chain(tree(gates, {"a": life, "b": life | scatter}))
    assert result.engine.startswith("plain Monte Carlo")


def test_the_number_of_processes_changes_nothing(monkeypatch):
    monkeypatch.setattr(processes, "_WORTH_STARTING", -1)
    start = processes.Pool._work_here

    def work_once_the_others_are_ready(self, work, job):
        done.append(result := start(self, work, job))
        if self._ready:
            self._ready.result()
        return result

    monkeypatch.setattr(processes.Pool, "_work_here", work_once_the_others_are_ready)
    done = []
    shared = simulate(station(7), 0.004, processes=2)
    assert len(done) == 1
    assert shared == simulate(station(7), 0.004) != simulate(station(7), 0.004, seed=1)


def test_a_time_limit_is_reported_with_an_honest_bound():
    result = simulate(station(9), method="monte-carlo", time_limit="1ms")
    assert (result.simulation.stopped_by, result.relative_error) == ("time_limit", None)
    assert result.probability == 0 < 1.82366e-12 < result.simulation.probability_interval[1]


def test_what_cannot_fail_has_no_error():
    result = simulate(alike(2, typed("t", 1e-3), "and", types={"t": stock("unlimited")}))
    assert (result.probability, result.simulation.probability_interval) == (0, (0, 0))


def test_a_mission_of_endless_replacements_is_refused():
    life = {"type": "t", "life": {"distribution": "weibull", "scale": "1s", "shape": 2}}
    with pytest.raises(SurvdError, match="replacements to simulate"):
        analyze(alike(1, life, "or", types={"t": stock("unlimited", 1e-4)}))
