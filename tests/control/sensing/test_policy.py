import numpy as np
import pytest

from tests.support import Bench, block


def ramp_until_switch(settings, rate=0.5, parameter="nominal = 0, high = 100"):
    """At the default rate, x reaches the limit at age 200 s."""
    bench = Bench(block(settings=settings, parameter=parameter))
    bench.play(rate * np.arange(70), tick=5)  # no rule is due so soon
    while not bench.commands and bench.now < 300:
        bench.tick(a=rate * (bench.now + 1))
    return bench


@pytest.mark.parametrize(
    ("settings", "age", "reason"),
    [
        ('policy = "sample"', 200, "failure"),
        ('policy = "mean"', 200, "failure"),
        ('policy = "forecast"\nkp = 0.803', 161, "forecast"),
        ('policy = "linked"\nkp = 0.803', 161, "forecast"),
        ("kp = 0.403", 81, "forecast"),
        ('d = "50%"', 100, "threshold"),
        ("d = 60", 120, "threshold"),
        ('d = "2sigma"', 139, "threshold"),
        ('switch_time = "50s"', 149, "lead_time"),
        ('switch_time = "78.5s"', 121, "lead_time"),
        ('kp = 0.902\nage = "100s"\nd = "100%"', 171, "forecast"),
    ],
)
def test_the_earliest_rule_wins_and_is_named(settings, age, reason):
    (command,) = ramp_until_switch(settings).commands
    assert (command.issued, command.reason) == (age, reason)
    assert (command.source, command.target) == ("a", "b")


def test_the_lower_limit_has_its_own_b():
    bench = ramp_until_switch("kp = 0.803", -0.1, "nominal = 0, low = -20, high = 100")
    assert bench.commands[0].issued == 161


def test_a_drift_away_from_the_only_limit_is_harmless():
    bench = ramp_until_switch("", rate=-2)
    assert (bench.commands, bench.status()["zone"], bench.status()["ta"]) == ([], "normal", None)


def test_an_old_unit_is_not_switched_on_the_first_sight_of_a_drift():
    assert ramp_until_switch('age = "1y"').commands[0].issued == pytest.approx(150, abs=1)


def test_one_wild_sample_switches_only_the_sample_policy():
    switched = []
    for policy in ("sample", "mean", "forecast", "linked"):
        bench = Bench(block(settings=f'policy = "{policy}"'))
        for value in [1, -1] * 20 + [5000] + [1, -1] * 20:
            bench.tick(a=value)
        switched += [policy] * len(bench.commands)
    assert switched == ["sample"]


@pytest.mark.parametrize("policy", ["mean", "forecast", "linked"])
@pytest.mark.parametrize(
    "failed", [lambda n: 130, lambda n: 120 + 80 * n], ids=["level", "runaway"]
)
def test_a_sudden_failure_switches_at_the_fourth_sample(policy, failed):
    bench, noise = Bench(block(settings=f'policy = "{policy}"')), np.random.default_rng(1)
    for value in [0] * 50 + [failed(n) for n in range(4)]:
        bench.tick(a=value + noise.normal(0, 3))
    assert [(command.issued, command.reason) for command in bench.commands] == [(53, "failure")]


def test_the_first_of_several_parameters_decides():
    bench = Bench(block(settings="parameters.y = { nominal = 50, low = 40 }"))
    for age in range(60):
        bench.tick({("a", "y"): 50 - 0.1 * age}, a=0.25 * age)
    status = bench.status()
    assert (status["ta"], status["tp"]) == pytest.approx((100, 90))
    assert status["zone"] == "dangerous"
    assert status["next"]["due_in"] == pytest.approx(31)
    assert "y is drifting" in status["next"]["text"]


def test_a_drift_that_is_held_back_does_not_shield_another():
    bench = Bench(block(settings="kp = 0.803\nparameters.y = { nominal = 0, high = 100 }"))
    for age in range(165):
        bench.tick({("a", "y"): max(age - 145, 0) * 2.6}, a=age / 2)
    assert [(command.issued, command.reason) for command in bench.commands] == [(161, "forecast")]


def test_nominal_is_learned_from_the_first_samples():
    bench = Bench(block(parameter="high = 100"))
    bench.hold(30, a=60)
    assert bench.status()["parameters"]["x"]["d_high"] == pytest.approx(96)


def test_a_unit_that_starts_beyond_its_limit_has_failed_even_with_no_nominal():
    bench = Bench(block(parameter="high = 100"))
    bench.hold(3, a=140)
    assert [command.reason for command in bench.commands] == ["failure"]
