"""A short run of the station benchmark, with lives and troubles crowded into a month."""

from benchmarks.station import DAY, TYPICAL, figures, run

CROWDED = {
    "life": 12 * DAY,  # some fifty readings
    "demand_time": 10 * DAY,
    "rest_time": DAY / 4,
    "mean_time_to_trip": 40 * DAY,
    "mean_time_to_lose_flow": 40 * DAY,
    "mean_time_to_stick": 20 * DAY,
    "mean_time_to_run_dry": 60 * DAY,
}


def test_survd_meets_its_targets_beside_plain_plc_logic():
    found = figures(run(6, 30 / 365, 1, TYPICAL.model_copy(update=CROWDED)))
    assert min(found[key] for key in ("stuck_tried", "sudden_outages", "plc_wear_outages")) > 0
    misses = "healthy_spent", "planned_outages", "unwatched", "no_reserve", "slow_recoveries"
    assert {key: found[key] for key in misses if found[key]} == {}
    assert found["wear_outages"] == found["wear_outages_foretold"]
    assert found["nuisances"] <= 6
