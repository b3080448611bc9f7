"""A picture of life data: what was seen, and the two fits."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from survd.arrays import Floats
from survd.plots.style import STYLE, save
from survd.reliability.life import LifeAnalysis
from survd.reliability.life.fits import Fit

_SEEN, _WEIBULL, _EXPONENTIAL = "#0072b2", "#d55e00", "#555555"
_MOST_POINTS = 2000
_SHARES = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.9999])


def plot_life(path: Path, title: str, analysis: LifeAnalysis, unit: str) -> None:
    lives = analysis.lifetimes
    start = lives.first_entry
    end = max([float(lives.last_seen.max()), *(each.end for each in analysis.bins)])
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(12, 8), layout="constrained")
        (reliability, paper), (density, rate) = figure.subplots(2, 2)
        _draw_reliability(reliability, analysis)
        _draw_paper(paper, analysis)
        _draw_bins(density, rate, analysis)
        time = np.linspace(start, end, 401)[1:]
        for label, shape, fit, look in _fits(analysis):
            lasts = fit.reliability(time, given=start)
            rates = shape / time * np.minimum(fit.hazard(time), 1e40)
            reliability.plot(time, lasts, label=label, **look)
            density.plot(time, rates * lasts, scaley=False, **look)
            rate.plot(time, rates, scaley=False, **look)
            left, right = paper.get_xlim()
            ages = np.geomspace(left, right, 100)
            hazards = np.clip(_unseen(analysis) + fit.hazard(ages) - fit.hazard(start), 1e-40, 1e40)
            paper.plot(ages, np.log(hazards), scalex=False, scaley=False, **look)
        given = f", of units that reach {start:,.6g} {unit}" if start else ""
        reliability.set(title=f"Reliability{given}", ylabel="R(t)", ylim=(0, 1.02))
        density.set(title=f"Density{given}", ylabel=f"f(t), per {unit}")
        rate.set(title="Failure rate", ylabel=f"λ(t), per {unit}")
        for axes in (reliability, density, rate, paper):
            axes.set_xlabel(f"age ({unit})")
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
            if axes is not paper:
                axes.set_xlim(start, end)
                axes.locator_params(axis="x", nbins=6)
        reliability.legend(loc="best")
        figure.suptitle(
            f"{title}: {lives.failures:,} of {lives.units:,} units failed", fontweight="bold"
        )
        save(figure, path)


def _fits(analysis: LifeAnalysis) -> list[tuple[str, float, Fit, dict[str, str]]]:
    fits: list[tuple[str, float, Fit, dict[str, str]]] = []
    if weibull := analysis.weibull:
        shape = weibull.shape.value
        fits.append((f"Weibull, shape {shape:.3g}", shape, weibull, {"color": _WEIBULL}))
    if (exponential := analysis.exponential) and exponential.rate.value:
        fits.append(("exponential", 1.0, exponential, {"color": _EXPONENTIAL, "linestyle": "--"}))
    return fits


def _unseen(analysis: LifeAnalysis) -> float:
    """The hazard before the first entry. Without it, a Weibull life would be no straight line."""
    fit = analysis.weibull or analysis.exponential
    return float(fit.hazard(analysis.first_entry)) if fit else 0.0


def _thinned(values: Floats) -> Floats:
    places = np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS))
    return np.take(values, places.astype(np.int64))


def _draw_reliability(axes: Axes, analysis: LifeAnalysis) -> None:
    curve, lives = analysis.survival, analysis.lifetimes
    time = np.array([lives.first_entry, *_thinned(curve.time), lives.last_seen.max()])
    seen, low, high = (np.append(1, _thinned(part)) for part in curve[1:4])
    seen, low, high = (np.append(part, part[-1]) for part in (seen, low, high))
    # Within a group nothing is known, so its ends are joined straight.
    grouped = curve.method == "life table"
    if grouped:
        axes.plot(time, seen, "o-", ms=4, color=_SEEN, label="life table")
    else:
        axes.step(time, seen, where="post", color=_SEEN, label=curve.method)
    if not np.isnan(curve.low).all():
        label, step = f"{100 * analysis.confidence:g}% band", None if grouped else "post"
        axes.fill_between(time, low, high, step=step, color=_SEEN, alpha=0.15, lw=0, label=label)  # type: ignore[arg-type]
    if len(late := _thinned(lives.entry[(lives.entry > 0) & (lives.count > 0)])):
        axes.plot(late, curve.at(late), "4", ms=9, color=_SEEN, label="entered", clip_on=False)
    if len(left := _thinned(lives.lower[lives.is_censored & (lives.count > 0)])):
        axes.plot(left, curve.at(left), "|", ms=9, color=_SEEN, label="censored", clip_on=False)


def _draw_paper(axes: Axes, analysis: LifeAnalysis) -> None:
    """On these axes a Weibull distribution is a straight line, whose slope is the shape."""
    curve = analysis.survival
    before = np.append(1, curve.reliability[:-1])
    share = curve.reliability if curve.method == "life table" else (before + curve.reliability) / 2
    shown = (share > 1e-9) & (share < 1) & (curve.time > 0) & (before - curve.reliability > 1e-7)
    unseen = _unseen(analysis)
    heights = np.log(unseen - np.log(_thinned(share[shown])))
    title = "Weibull plot, with the fit's failures before entry" if unseen else "Weibull plot"
    axes.set(title=title, ylabel="share failed")
    if not shown.any():
        axes.set(xticks=[], yticks=[], xlim=(1, 2))
        axes.text(0.5, 0.5, "too few failures", ha="center", transform=axes.transAxes)
        return
    axes.semilogx(_thinned(curve.time[shown]), heights, "o", ms=4, color=_SEEN)
    axes.set_yticks(np.log(-np.log1p(-_SHARES)), [f"{100 * each:g}%" for each in _SHARES])
    axes.set_ylim(heights.min() - 0.5, heights.max() + 0.5)
    span = np.divide(*axes.get_xlim()[::-1])
    axes.xaxis.set_major_locator(
        LogLocator(subs=(1,) if span > 300 else (1, 2, 5) if span > 5 else "all")
    )
    axes.xaxis.set_minor_formatter(NullFormatter())


def _draw_bins(density: Axes, rate: Axes, analysis: LifeAnalysis) -> None:
    if not (bins := analysis.bins):
        return
    edges = [bins[0].start, *(each.end for each in bins)]
    heights = [each.density for each in bins], [each.failure_rate or 0 for each in bins]
    for axes, values in zip((density, rate), heights, strict=True):
        axes.stairs(values, edges, fill=True, color=_SEEN, alpha=0.35)
        axes.set_ylim(0, 1.35 * max(values) or None)
