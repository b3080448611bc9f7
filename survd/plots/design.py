"""Pictures of a design's reliability."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from survd.plant.quantities import duration_unit
from survd.plots.style import STYLE, save, use_log_scale
from survd.reliability.results import Analysis

_BARS, _LONGEST_LABEL = 12, 40
_COLOUR = "#0072b2"


def plot_analyses(path: Path, results: list[Analysis]) -> None:
    """The curves of every result, and what is behind the first."""
    first, timed = results[0], [result for result in results if result.curve]
    failing = [result for result in timed if result.probability_of == "failure"]
    down = [result for result in timed if result.probability_of == "being down"]
    rankings = _rankings(first)[: 1 if timed else 2]
    if not timed and (len(results) > 1 or not rankings):
        rankings.insert(0, ("P(T)", {result.title: result.probability or 0 for result in results}))
    with mpl.rc_context(STYLE):
        widths = [1] * 2 * bool(failing) + [2] * bool(down) + [1] * len(rankings)
        figure = Figure(figsize=(max(4.6 * sum(widths), 12), 4.6), layout="constrained")
        panels = list(figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0])
        if failing:
            _draw_curves(panels.pop(0), panels.pop(0), failing, len(results) > 1)
        if down:
            _draw_being_down(panels.pop(0), down, len(results) > 1)
        for axes, (title, shares) in zip(panels, rankings, strict=True):
            whose = f"\n{_short(first.title)}" if len(results) > 1 and title != "P(T)" else ""
            _draw_ranking(axes, title + whose, shares)
        figure.suptitle(", ".join(dict.fromkeys(r.name for r in results)), fontweight="bold")
        save(figure, path)


def _rankings(result: Analysis) -> list[tuple[str, dict[str, float]]]:
    elements, states = result.elements.items(), result.states.items()
    candidates: dict[str, dict[str, float | None]] = {
        "Criticality": {name: e.criticality for name, e in elements},
        "Contribution of elements": {n: e.contribution for n, e in elements if e.birnbaum is None},
        "Contribution of cut sets": {
            ", ".join(s.elements): s.contribution for s in result.cut_sets
        },
        "States at the end of the mission": {name: state.probability for name, state in states},
    }
    known = {title: {n: v for n, v in shares.items() if v} for title, shares in candidates.items()}
    return [(title, shares) for title, shares in known.items() if shares]


def _draw_being_down(axes: Axes, results: list[Analysis], has_legend: bool) -> None:
    """On a linear scale, because a test takes the chance back to 0."""
    unit, seconds = duration_unit(results[0].mission)
    for result in results:
        if curve := result.curve:
            axes.plot(np.divide(curve.time, seconds), curve.probability, linewidth=1)
    axes.set(title="Chance of being down at that time", xlabel=f"time ({unit})", ylim=(0, None))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.3g}"))
    if has_legend:
        axes.legend(axes.lines, [_short(result.title) for result in results])


def _draw_curves(
    linear: Axes, logarithmic: Axes, results: list[Analysis], has_legend: bool
) -> None:
    unit, seconds = duration_unit(results[0].mission)
    is_repaired = False
    for number, result in enumerate(results):
        if curve := result.curve:
            time, colour = np.divide(curve.time, seconds), f"C{number % 10}"
            linear.plot(
                time, np.subtract(1, curve.probability), color=colour, label=_short(result.title)
            )
            logarithmic.plot(time, np.ma.masked_equal(curve.probability, 0), color=colour)
            if curve.unavailability and not np.allclose(
                curve.unavailability, curve.probability, atol=0
            ):
                logarithmic.plot(
                    time, np.ma.masked_equal(curve.unavailability, 0), "--", color=colour
                )
                is_repaired = True
    linear.set(title="Reliability R(t)", xlabel=f"time ({unit})")
    linear.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.13g}"))
    if has_legend:
        linear.legend(linear.lines, [_short(result.title) for result in results])
    title = "1 − R(t), and unavailability (dashed)" if is_repaired else "1 − R(t)"
    logarithmic.set(title=title, xlabel=f"time ({unit})")
    if any(result.probability for result in results):
        use_log_scale(logarithmic)


def _draw_ranking(axes: Axes, title: str, shares: dict[str, float]) -> None:
    names = sorted(shares, key=lambda name: -shares[name])[:_BARS]
    bars = axes.barh(range(len(names)), [shares[name] for name in names], 0.6, color=_COLOUR)
    axes.set_yticks(range(len(names)), [_short(name) for name in names])
    is_share = title != "P(T)"
    axes.bar_label(bars, fmt=_percent if is_share else "{:.3g}", padding=3, fontsize="small")
    if is_share:
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set(title=title, ylim=(max(len(names), 4) - 0.5, -0.5))
    axes.margins(x=0.15)
    axes.grid(axis="y", visible=False)


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else f"{100 * share:.2g}%"


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
