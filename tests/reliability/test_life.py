import numpy as np
import pytest
from scipy import optimize, stats

from survd.cli.life_view import document
from survd.files.lifetimes import TimeUnit
from survd.reliability.life import Lifetimes, analyze_life

EDGES = [0, 10, 20, 30, 40, 50, 60, 80, 100, 150, 200]
FAILED = [151, 102, 77, 61, 79, 120, 200, 69, 91, 50]


def sample(shape, size=60, seed=5):
    random = np.random.default_rng(seed)
    lives, seen = 1000 * random.weibull(shape, size), random.uniform(300, 3000, size)
    return lives[lives <= seen], seen[lives > seen]


def test_the_thousand_chips():
    analysis = analyze_life(Lifetimes.grouped(EDGES, FAILED))
    first = analysis.bins[0]
    assert analysis.survival.at(np.array([10, 60])) == pytest.approx([0.849, 0.410])
    assert (first.density, first.failure_rate) == pytest.approx((0.0151, 151 / 924.5 / 10))
    assert [each.failed for each in analysis.bins] == FAILED
    assert (analysis.ages, analysis.fits(analysis.weibull)) == (True, False)


def test_a_test_to_the_rth_failure():
    fit = analyze_life(Lifetimes.of([100, 250, 400, 700]).with_survivors(10), 0.9).exponential
    total = 1450 + 6 * 700
    assert (fit.rate.value, fit.unbiased_rate) == pytest.approx((4 / total, 3 / total))
    # χ² with 8 degrees of freedom, from the tables.
    assert fit.rate[1:] == pytest.approx((2.733 / (2 * total), 15.507 / (2 * total)), rel=1e-3)


def test_a_test_to_a_set_time_has_two_more_degrees_of_freedom():
    fit = analyze_life(Lifetimes.of([100, 250, 400, 700]).with_survivors(10, 1000), 0.9).exponential
    assert (fit.rate.high, fit.unbiased_rate) == (pytest.approx(18.307 / 14900, rel=1e-3), None)


def test_with_no_failure_the_rate_is_still_bounded():
    analysis = analyze_life(Lifetimes.of([], [500] * 4), 0.9)
    assert analysis.exponential.rate == pytest.approx((0, 0, -np.log(0.05) / 2000))
    assert (analysis.weibull, analysis.ages, analysis.bins) == (None, None, [])


def test_the_one_sided_bound():
    none = analyze_life(Lifetimes.of([], [20_000]), 0.9).exponential
    assert (none.mttf_at_least, none.mttf_low) == pytest.approx((8686, 6676), abs=0.5)
    # χ² with 6 degrees of freedom, from the tables.
    two = analyze_life(Lifetimes.of([100, 300], [600]), 0.9).exponential
    assert two.rate_at_most == pytest.approx(10.645 / 2000, rel=1e-4)
    one, both = (analyze_life(Lifetimes.grouped(EDGES, FAILED), c).exponential for c in (0.95, 0.9))
    assert one.rate_at_most == pytest.approx(both.rate_high)


def test_the_result_has_every_key_of_the_json_and_its_estimates_are_still_tuples():
    analysis = analyze_life(Lifetimes.of([100, 250, 400, 700], [700] * 6), 0.9)
    printed = document(analysis, TimeUnit("s", 1.0))
    for part, fields in [
        (analysis.weibull, printed.pop("weibull")),
        (analysis.exponential, printed.pop("exponential")),
        (analysis.bins[0], printed.pop("bins")[0]),
        (analysis.survival, printed.pop("survival")[0]),
        (analysis, printed),
    ]:
        assert {key: np.ravel(getattr(part, key))[0] for key in fields} == pytest.approx(fields)
    shape = analysis.weibull.shape
    assert (float(shape), shape[1], shape.high) == pytest.approx((1.26, 0.52, 2.49), abs=0.01)


@pytest.mark.parametrize(
    "lives",
    [
        Lifetimes.of([5], [9]),
        Lifetimes.of([5, 5, 5]),
        Lifetimes.grouped([0, 9], [4], 3),
        Lifetimes.grouped([0, 9], [4]),
    ],
)
def test_no_shape_is_made_up(lives):
    assert analyze_life(lives).trend == "unknown"


def test_kaplan_meier_and_its_band_agree_with_scipy():
    failures, censored = sample(2)
    curve = analyze_life(Lifetimes.of(failures, [*censored, 5000, failures[0]])).survival
    peer = stats.ecdf(stats.CensoredData(failures, right=[*censored, 5000, failures[0]])).sf
    band = peer.confidence_interval(0.95, method="log-log")
    assert curve.reliability == pytest.approx(peer.evaluate(curve.time))
    assert curve.low == pytest.approx(band.low.evaluate(curve.time))
    assert curve.high == pytest.approx(band.high.evaluate(curve.time))


@pytest.mark.parametrize(
    ("shape", "trend"), [(0.6, "decreasing"), (1, "constant"), (3, "increasing")]
)
def test_the_weibull_fit_agrees_with_scipy(shape, trend):
    failures, censored = sample(shape)
    analysis = analyze_life(Lifetimes.of(failures, censored))
    peer, _, scale = stats.weibull_min.fit(stats.CensoredData(failures, right=censored), floc=0)
    fit, lives = analysis.weibull, stats.weibull_min(peer, scale=scale)
    assert (fit.shape.value, fit.scale.value) == pytest.approx((peer, scale), rel=1e-4)
    assert (fit.b10.value, fit.mttf) == pytest.approx((lives.ppf(0.1), lives.mean()), rel=1e-3)
    assert (analysis.trend, analysis.fits(fit)) == (trend, True)


def test_grouped_fits_agree_with_scipy():
    analysis = analyze_life(Lifetimes.grouped(EDGES[:7], FAILED[:6], 410))
    groups = np.repeat(np.column_stack([EDGES[:6], EDGES[1:7]]), FAILED[:6], axis=0)
    data = stats.CensoredData(interval=groups, right=[60] * 410)
    shape, _, scale = stats.weibull_min.fit(data, 1, floc=0, scale=60)
    fit = analysis.weibull
    assert (fit.shape.value, fit.scale.value) == pytest.approx((shape, scale), rel=1e-4)
    mean = stats.expon.fit(data, floc=0, scale=60)[1]
    assert analysis.exponential.mttf.value == pytest.approx(mean, rel=1e-4)


def test_an_interval_ends_where_the_likelihood_has_fallen_by_half_of_chi_squared():
    failures, censored = sample(2)
    fit = analyze_life(Lifetimes.of(failures, censored)).weibull

    def loss(shape, scale):
        lives = stats.weibull_min
        return (
            -lives.logpdf(failures, shape, 0, scale).sum()
            - lives.logsf(censored, shape, 0, scale).sum()
        )

    def least(function, *bounds):
        return optimize.minimize_scalar(function, bounds=bounds).fun

    ends = [
        least(lambda scale: loss(fit.shape.low, scale), 500, 2000),
        least(lambda shape: loss(shape, fit.scale.high), 1, 4),
        least(lambda shape: loss(shape, fit.b10.low / (-np.log(0.9)) ** (1 / shape)), 1, 4),
    ]
    assert ends == pytest.approx([loss(fit.shape.value, fit.scale.value) + 3.841 / 2] * 3, abs=1e-3)


def test_groups_that_overlap():
    # The likelihood is a·(a + b)·b²·c for the masses in (0, 1], (1, 2] and beyond.
    lives = Lifetimes([0, 0, 1, 2], [1, 2, 2, np.inf], [1, 1, 2, 1])
    assert analyze_life(lives).survival.reliability == pytest.approx([1 - 0.8 / 3, 0.2])


def test_the_unit_of_time_changes_no_shape():
    failures, censored = sample(2)
    small, large = (analyze_life(Lifetimes.of(failures * k, censored * k)) for k in (1e-9, 1e12))
    assert small.weibull.shape == pytest.approx(large.weibull.shape, rel=1e-5)


def test_a_unit_that_was_dead_on_arrival_counts_as_an_early_failure():
    analysis = analyze_life(Lifetimes.of([0, 10, 20, 40, 80]))
    early = analyze_life(Lifetimes([0, 10, 20, 40, 80], [10, 10, 20, 40, 80]))
    assert analysis.weibull.shape == pytest.approx(early.weibull.shape)
    assert analysis.survival.reliability[0] == 0.8


@pytest.mark.parametrize("arguments", [(-1, 5), (5, 1), (np.nan, 1), (1, 1, 0.5), ([], []), (0, 0)])
def test_what_is_no_lifetime_is_refused(arguments):
    with pytest.raises(ValueError, match="must"):
        Lifetimes(*arguments)
