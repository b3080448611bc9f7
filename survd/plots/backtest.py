"""A picture of a backtest."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from survd.arrays import Floats, ratio
from survd.plant.quantities import duration_unit
from survd.plant.schema import Block, Plant
from survd.plots.style import IN_TIME, LATE, MUTED, STYLE, save
from survd.study.backtest import Backtest
from survd.study.failures import at_operating_point, healthy_level
from survd.study.lives import Life

_MOST_PANELS = 4
_MOST_POINTS = 500


def plot_backtest(path: Path, plant: Plant, backtest: Backtest) -> None:
    recorded = [(o.life.block, name) for o in backtest.outcomes for name in o.life.values]
    parameters = list(dict.fromkeys(recorded))[:_MOST_PANELS]
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(12, 1.3 + 3.4 * len(parameters)), layout="constrained")
        grid = figure.add_gridspec(len(parameters), 2)
        for row, (block, name) in enumerate(parameters):
            _draw_lives(figure.add_subplot(grid[row, 0]), plant, backtest, block, name)
        _draw_forecasts(figure.add_subplot(grid[:, 1]), backtest)
        figure.suptitle(f"Backtest of {plant.name}", fontweight="bold")
        save(figure, path)


def _draw_lives(axes: Axes, plant: Plant, backtest: Backtest, block: str, name: str) -> None:
    outcomes = [outcome for outcome in backtest.outcomes if outcome.life.block == block]
    unit, seconds = duration_unit(max(o.life.duration for o in outcomes))
    marks: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
    for outcome in outcomes:
        life = outcome.life
        readings = _as_judged(life, plant.blocks[block], name)
        present = ~np.isnan(readings)
        ages, values = (life.times[present] - life.start) / seconds, readings[present]
        every = 1 + len(ages) // _MOST_POINTS
        axes.plot(ages[::every], values[::every], color=MUTED, linewidth=0.6, alpha=0.7)
        if len(ages) and (outcome.late or outcome.switch_age is not None):
            age = outcome.age_used / seconds
            marks[outcome.late].append((age, float(np.interp(age, ages, values))))
    for late, points in marks.items():
        x, y = np.reshape(points, (-1, 2)).T
        label = f"{'late' if late else 'switched'} ({len(points)})"
        axes.plot(x, y, "x" if late else "o", ms=4, color=LATE if late else IN_TIME, label=label)
    parameter = plant.blocks[block].parameters[name]
    ends, measure = (parameter.low, parameter.high), parameter.unit
    if any(parameter.shares):
        ends, measure = parameter.shares, "times its healthy level"
    if name in plant.blocks[block].corrected and parameter.has_limit:
        measure = f"{measure}, corrected".removeprefix(", ")
    limits = [limit for limit in ends if limit is not None]
    for number, limit in enumerate(limits):
        axes.axhline(limit, color="black", linestyle="--", lw=1, label=None if number else "limit")
    axes.set_title(f"{block}: {len(outcomes)} recorded lives")
    axes.set(xlabel=f"age ({unit})", ylabel=name + (f" ({measure})" if measure else ""))
    axes.legend(loc="best")


def _as_judged(life: Life, block: Block, name: str) -> Floats:
    """In the terms of the parameter's limits."""
    parameter, values = block.parameters[name], life.values[name]
    if parameter.has_limit:
        values = at_operating_point(life, block).values[name]
    return ratio(values, healthy_level(values)) if any(parameter.shares) else values


def _draw_forecasts(axes: Axes, backtest: Backtest) -> None:
    for outcome in backtest.failed:
        if life := outcome.failure_age:
            age, ta = outcome.trace[:, :2].T / life
            axes.plot(age, ta, color=IN_TIME, linewidth=0.6, alpha=0.3 + 0.7 / len(backtest.failed))
    if not backtest.failed:
        axes.text(0.5, 1.5, "no record reaches a limit", ha="center")
    axes.axhline(1, color="black", linestyle="--", linewidth=1)
    axes.set(xlim=(0, 1), ylim=(0.4, 2), title="Forecast against the true life")
    axes.set(xlabel="age / true life", ylabel="Ta / true life")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
