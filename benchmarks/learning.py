"""Pump stations that start with no history, record their lives, and learn and plan from them.

python -m benchmarks.learning forecasts [--stations 6] [--seed 1]
python -m benchmarks.learning spares [--stations 60] [--seed 1]

The stations are those of benchmarks.station. The record and the learning are the daemon's own,
but the plant waits while a model is learned.
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.forecasts.scores import print_table
from benchmarks.station import DAY, EPOCH, GRID, TYPICAL, YEAR, ClosedLoop, Site, new_site
from survd.cli.learner import learn
from survd.control.controller import Step
from survd.control.recording.recorder import Recorder
from survd.control.reporting.report import Report
from survd.files.learning_folder import Job, LearningFolder
from survd.storage.lives import LifeFile, read_lives
from survd.study.report.looking_ahead import plan_for
from survd_sim.station.scenario import StationScenario

_LEARNED_AFTER, _SCORED = 10, 6  # lives
WEAR_ALONE = TYPICAL.model_copy(
    update=dict.fromkeys(("mean_time_to_trip", "mean_time_to_lose_flow", "mean_time_to_stick"))
)


class RecordingLoop(ClosedLoop):
    def __init__(self, sites: list[Site], folder: Path, *, learns: bool) -> None:
        super().__init__(sites)
        self.path, self._learns = folder / "lives", learns
        self._recorder, self._file = Recorder(self.controller, [], 0), LifeFile(self.path)
        self.controller.on_tracked = lambda samples, resting: (
            None if resting else self._recorder.hear(samples)
        )
        self._errors: dict[str, dict[int, float]] = defaultdict(dict)
        self.ended: dict[str, int] = defaultdict(int)
        # By station and true life: how many lives had ended at its middle, and the error then.
        self.mid_life: dict[tuple[str, float], tuple[int, float]] = {}

    def after(self, step: Step) -> None:
        self.step = step
        self._recorder.review(step.snapshot, 0)
        for name, site in self.sites.items():
            pump = site.station.pumps[self.controller.roster.active[name]]
            ta = step.snapshot.forecast.ta[self.controller.layout.blocks[name]]
            if 0.5 * pump.life <= pump.age <= 0.55 * pump.life:
                error = np.nan_to_num(abs(ta / pump.life - 1), nan=np.inf)
                self.mid_life.setdefault((name, pump.life), (self.ended[name], error))
        if any(life.ended for life in self._recorder.news.facts.values()):
            self.save()
            for name, (count, _) in self._file.ends().items():
                if count > self.ended[name] and self._learns:
                    self._learn(name)
                self.ended[name] = count

    def save(self) -> None:
        self._file.write(self._recorder.drain())

    def _learn(self, name: str) -> None:
        controller, folder = self.controller, LearningFolder(self.path.parent, name)
        plant = controller.plant.model_copy(
            update={"blocks": {name: controller.plant.blocks[name]}}
        )
        result = learn(
            Job(plant, self.path, folder, controller.models.get(name), self._errors[name])
        )
        if result.model:
            controller.take_model(name, result.model)
            self._errors[name] = result.errors


def stations(
    count: int, seed: int, typical: StationScenario, wear: str | None = None
) -> list[Site]:
    """Stations take turns in their kind of wear, in threes."""
    numbers = (
        n for n in range(2 * count + 6) if wear in (None, ("straight", "accelerating")[n // 3 % 2])
    )
    return [new_site(number, seed, 0, typical) for number in list(numbers)[:count]]


def forecasts(sites: list[Site], *, learns: bool) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        loop = RecordingLoop(sites, Path(folder), learns=learns)
        while min(loop.ended[site.name] for site in sites) < _LEARNED_AFTER + _SCORED:
            loop.tick()
    ended, errors = np.array(list(loop.mid_life.values())).T
    return {
        "first": float(np.median(errors[ended < 5])),
        "later": float(np.median(errors[ended >= _LEARNED_AFTER])),
        "lives": sum(loop.ended.values()),
        "worn_out": sum(
            n for site in sites for fault, n in site.station.truth.faults.items() if fault.is_wear
        ),
        "models": len(loop.controller.models),
    }


def spares(sites: list[Site], years: float, aheads: tuple[float, ...]) -> list[list[float]]:
    """A row per plan: how far ahead, the lives known, the stock, and what was truly needed."""
    plans = []
    with tempfile.TemporaryDirectory() as folder:
        loop = RecordingLoop(sites, Path(folder), learns=False)
        for now in np.arange(60 * DAY, years * YEAR - max(aheads), 90 * DAY):
            loop.run(now + GRID)
            loop.save()
            status, time = Report(loop.controller, loop.step.snapshot).document(), loop.now
            for ahead in aheads:
                plan = plan_for(
                    loop.controller.plant, status, read_lives(loop.path), EPOCH + time, ahead
                )
                plans += [(one, time, ahead) for one in plan.spares if one.expected is not None]
        loop.run(years * YEAR)
    rows = []
    for one, time, ahead in plans:
        calls = loop.sites[one.block].station.truth.call_outs
        needed = sum(time <= call.time < time + ahead for call in calls)
        rows.append([ahead, one.lives, (one.spares or 0) - one.now, one.expected or 0, needed])
    return rows


def _print_forecasts(count: int, seed: int) -> None:
    headings = (
        "Wear",
        "learn",
        "Error at half life: first 5 lives",
        "After 10",
        "Worn out",
        "Models",
    )
    cases = [("accelerating", WEAR_ALONE), ("accelerating", TYPICAL), ("straight", WEAR_ALONE)]
    print_table(
        headings,
        (
            [
                wear + ", with trips" * (typical is TYPICAL),
                learns,
                *(f"{found[key]:.1%}" for key in ("first", "later")),
                f"{found['worn_out']} of {found['lives']}",
                f"{found['models']} of {count}",
            ]
            for wear, typical in cases
            for learns in (False, True)
            if (found := forecasts(stations(count, seed, typical, wear), learns=learns))
        ),
    )


def _print_spares(count: int, seed: int) -> None:
    rows = []
    for name, typical in ("wear alone", WEAR_ALONE), ("with trips", TYPICAL):
        table = np.array(spares(stations(count, seed, typical), 4, (30 * DAY, 180 * DAY)))
        ahead, lives, stock, expected, needed = table.T
        for days in 30, 180:
            for label, known in ("under 5", lives < 5), ("5 or more", lives >= 5):
                own = known & (ahead == days * DAY)
                enough = (f"{(needed <= stock - less)[own].mean():.1%}" for less in (0, 1))
                means = (f"{each[own].mean():.2f}" for each in (stock, expected, needed))
                rows.append([name, f"{days} d", label, own.sum(), *enough, *means])
    headings = "Plans", "Enough", "With one less", "Stock", "Expected", "Needed"
    print_table(("Stations", "Ahead", "Lives known", *headings), rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.learning")
    parser.add_argument("part", choices=("forecasts", "spares"))
    parser.add_argument("--stations", type=int)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if options.part == "forecasts":
        _print_forecasts(options.stations or 6, options.seed)
    else:
        _print_spares(options.stations or 60, options.seed)


if __name__ == "__main__":
    main()
