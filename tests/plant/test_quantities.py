import pytest

from survd.plant.quantities import format_duration, parse_deviation, parse_duration


@pytest.mark.parametrize(
    ("written", "seconds"),
    [
        ("250ms", 0.25),
        ("2.9s", 2.9),
        ("5 min", 300),
        ("2e4h", 72e6),
        ("1d", 86400),
        ("1y", 31536e3),
    ],
)
def test_durations(written, seconds):
    assert parse_duration(written) == pytest.approx(seconds)


@pytest.mark.parametrize("written", [30, "30", "5m", "-1s", "nan s", "1e999s", "1,5s", True, ""])
def test_a_duration_is_never_guessed(written):
    with pytest.raises(ValueError, match="number and a unit"):
        parse_duration(written)


@pytest.mark.parametrize(
    ("written", "share"),
    [("90%", 0.9), ("2sigma", 2 / 2.878162), ("1σ", 1 / 2.878162), (450, 0.75)],
)
def test_deviations_as_a_share_of_b(written, share):
    assert parse_deviation(written).share_of(600, 0.996) == pytest.approx(share)


@pytest.mark.parametrize("written", [0, -3, "0%", float("nan"), float("inf"), True, "450 Pa"])
def test_bad_deviations(written):
    with pytest.raises(ValueError, match="not a deviation"):
        parse_deviation(written)


def test_durations_print_in_a_unit_that_suits_them():
    assert [format_duration(s) for s in (4.26, 110, 600, 9e5)] == [
        *("4.3 s", "110 s", "10.0 min", "10.4 d")
    ]
