"""One evaluation of a large plant, beside ProgPy's prediction for one block; and how it grows.

pip install '.[benchmarks]' && python -m benchmarks.evaluation
"""

import time
import warnings
from typing import NamedTuple

import numpy as np

from benchmarks.plants import Wearing
from survd.control.reporting.report import Report
from survd.control.state.messages import Samples

_TICKS = 87  # in which each day-old unit is due for one fit
_BACKLOG = 500  # channels that the daemon tracks at a time
_DAY, _MINUTES = 86400, 300


class Cost(NamedTuple):
    """CPU seconds for each tick."""

    tracking: float
    evaluation: float
    worst_evaluation: float
    later_fits: float  # those that the evaluation put off
    with_forecast: float  # the share of the blocks

    @property
    def whole(self) -> float:
        return self.tracking + self.evaluation + self.later_fits


def measure(blocks: int, age: float = _DAY, links: int = 1, history: int = 300) -> Cost:
    """Units of about this `age` have had a `history` of samples, and get one more each second."""
    plant = Wearing(blocks, age, links)
    controller, ticks = plant.controller, []
    plant.feed(np.linspace(0, age - 1, history))
    for now in age + np.arange(_TICKS + 1.0):
        samples, marks = plant.samples(np.array([now])), [time.process_time()]
        for first in range(0, blocks, _BACKLOG):
            controller.observe(Samples._make(field[first : first + _BACKLOG] for field in samples))
        marks.append(time.process_time())
        snapshot = controller.evaluate(now).snapshot
        Report(controller, snapshot).plant()
        marks.append(time.process_time())
        while snapshot.forecast.outdated.any():
            snapshot = controller.take_snapshot(now)
        ticks.append(np.diff([*marks, time.process_time()]))
    tracking, evaluation, later = np.array(ticks[1:]).T
    forecast = float(np.isfinite(snapshot.forecast.ta).mean())
    return Cost(tracking.mean(), evaluation.mean(), evaluation.max(), later.mean(), forecast)


def progpy_prediction() -> float:
    """CPU seconds to predict, with ProgPy's unscented transform, when a linear drift ends."""
    from progpy import PrognosticsModel
    from progpy.predictors import UnscentedTransformPredictor
    from progpy.uncertain_data import MultivariateNormalDist

    class Drift(PrognosticsModel):  # type: ignore[misc]
        inputs: list[str] = []
        states, outputs, events = ["x", "rate"], ["x"], ["limit"]
        default_parameters = {"x0": {"x": 0.0, "rate": 0.5}, "process_noise": 0}

        def dx(self, x: dict[str, float], u: object) -> object:
            return self.StateContainer({"x": x["rate"], "rate": 0})

        def output(self, x: dict[str, float]) -> object:
            return self.OutputContainer({"x": x["x"]})

        def event_state(self, x: dict[str, float]) -> dict[str, float]:
            return {"limit": 1 - x["x"] / 100}

    model, costs = Drift(), []
    predictor = UnscentedTransformPredictor(model)
    state = MultivariateNormalDist(["x", "rate"], np.array([50, 0.5]), np.diag([1, 1e-4]))
    for _ in range(11):
        started = time.process_time()
        result = predictor.predict(state, lambda *_, **__: model.InputContainer({}), dt=1)
        costs.append(time.process_time() - started)
    assert abs(result.time_of_event.mean["limit"] - 100) < 5
    return float(np.median(costs))


def main() -> None:
    with warnings.catch_warnings(action="ignore"):
        peer = progpy_prediction()
    print(f"ProgPy, one block 100 steps ahead: {peer * 1e3:.1f} ms")
    old, young = measure(10_000), measure(10_000, _MINUTES)
    for age, cost in (("a day", old), ("five minutes", young)):
        tracking, evaluation, worst, later = (round(1e3 * seconds) for seconds in cost[:4])
        print(
            f"10,000 linked blocks, {age} old, {cost.with_forecast:.0%} with a forecast: "
            f"evaluation {evaluation} ms (worst {worst}), fits put off {later} ms, "
            f"tracking {tracking} ms; with all fits, a block costs "
            f"1/{peer * 10_000 / (cost.evaluation + cost.later_fits):,.0f} of ProgPy's"
        )
    base = measure(1000)
    grown = {
        "blocks": old,
        "links": measure(1000, links=10),
        "history": measure(1000, history=3000),
    }
    print("The cost of a tick with ten times as much, from 1,000 blocks:")
    for what, cost in grown.items():
        print(f"  {what}: {cost.whole / base.whole:.1f} times")


if __name__ == "__main__":
    main()
