"""A short run of the station benchmark, with lives and troubles crowded into two weeks."""

from benchmarks.station import DAY, TYPICAL, figures, run

CROWDED = {
    "life": 6 * DAY,
    "mean_time_to_trip": 20 * DAY,
    "mean_time_to_lose_flow": 20 * DAY,
    "mean_time_to_run_dry": 30 * DAY,
}


def test_survd_meets_its_targets_beside_plain_plc_logic():
    found = figures(run(6, 14 / 365, 1, TYPICAL.model_copy(update=CROWDED)))
    assert min(found[key] for key in ("planned", "sudden_outages", "plc_wear_outages")) > 0
    misses = "healthy_spent", "planned_outages", "unwatched", "no_reserve", "wear_outages"
    assert {key: found[key] for key in (*misses, "slow_recoveries") if found[key]} == {}
    assert found["nuisances"] <= 6 * 14 / 30
