"""`survd life` for people, in the file's own unit of time, and as JSON, in seconds."""

import math
import textwrap

from survd.arrays import known
from survd.cli.common import ABSENT, console, plural, table
from survd.files.lifetimes import TimeUnit
from survd.reliability.life import LifeAnalysis
from survd.reliability.life.likelihood import Estimate

_FEW_FAILURES = 10


def document(analysis: LifeAnalysis, unit: TimeUnit) -> dict[str, object]:
    lives, curve, seconds = analysis.lifetimes, analysis.survival, unit.seconds
    exponential, weibull = analysis.exponential, analysis.weibull

    def bounded(name: str, estimate: Estimate, size: float = 1) -> dict[str, float | None]:
        names = name, f"{name}_low", f"{name}_high"
        return {key: known(value * size) for key, value in zip(names, estimate, strict=True)}

    return {
        "units": lives.units,
        "failures": lives.failures,
        "censored": analysis.censored,
        "truncated": lives.truncated,
        "first_entry": lives.first_entry * seconds,
        "blind_from": analysis.blind_from and analysis.blind_from * seconds,
        "total_time": lives.total_time * seconds,
        "confidence": analysis.confidence,
        "method": curve.method,
        "ages": analysis.ages,
        "trend": analysis.trend,
        "exponential": exponential
        and {
            **bounded("rate", exponential.rate, 1 / seconds),
            "unbiased_rate": exponential.unbiased_rate and exponential.unbiased_rate / seconds,
            **bounded("mttf", exponential.mttf, seconds),
            "rate_at_most": known(exponential.rate_at_most / seconds),
            "mttf_at_least": known(exponential.mttf_at_least * seconds),
            "fits": exponential.fits,
        },
        "weibull": weibull
        and {
            **bounded("shape", weibull.shape),
            **bounded("scale", weibull.scale, seconds),
            **bounded("b10", weibull.b10, seconds),
            "mttf": known(weibull.mttf * seconds),
            "p_value": weibull.p_value,
            "fits": weibull.fits,
        },
        "bins": [
            each._asdict()
            | {
                "start": each.start * seconds,
                "end": each.end * seconds,
                "density": each.density / seconds,
                "failure_rate": each.failure_rate and each.failure_rate / seconds,
            }
            for each in analysis.bins
        ],
        "survival": [
            {"time": time * seconds, "reliability": r, "low": known(low), "high": known(high)}
            for time, r, low, high in zip(*(part.tolist() for part in curve[:4]), strict=True)
        ],
    }


def print_report(analysis: LifeAnalysis, unit: str) -> None:
    lives = analysis.lifetimes
    about = "about " if lives.has_groups else ""
    print(
        f"{plural(lives.units, 'unit')}: {lives.failures:,} failed and "
        f"{analysis.censored:,} censored, in {about}{_figure(lives.total_time)} {unit} "
        "of running.\n"
    )
    if lives.truncated:
        print(textwrap.fill(_truncation(analysis, unit), 80), end="\n\n")
    if analysis.bins:
        figures = (
            f"age ({unit})",
            "failed",
            "R at end",
            f"density (/{unit})",
            f"failure rate (/{unit})",
        )
        rows = table(*figures, right=figures)
        for start, end, failed, *values in analysis.bins:
            rows.add_row(f"{start:,.7g}–{end:,.10g}", f"{failed:,}", *map(_figure, values))
        console().print(rows)
        print()
    _print_fits(analysis, unit)
    for paragraph in (_verdict(analysis), _method(analysis)):
        print("", textwrap.fill(paragraph, 80), sep="\n")


def _print_fits(analysis: LifeAnalysis, unit: str) -> None:
    figures = ("estimate", f"{100 * analysis.confidence:g}% interval")
    rows = table("fit", "figure", *figures, right=figures)

    def add(fit: str, name: str, estimate: Estimate | float) -> None:
        if isinstance(estimate, Estimate):
            value, low, high = map(_figure, estimate)
            rows.add_row(fit, name, value, f"{low} to {high}")
        else:
            rows.add_row(fit, name, _figure(estimate), "")

    if exponential := analysis.exponential:
        add("exponential", f"failure rate (/{unit})", exponential.rate)
        if exponential.unbiased_rate:
            add("", f"unbiased, (r − 1)/S (/{unit})", exponential.unbiased_rate)
        add("", f"mean life ({unit})", exponential.mttf)
        for name, bound in (
            (f"failure rate (/{unit})", f"at most {_figure(exponential.rate_at_most)}"),
            (f"mean life ({unit})", f"at least {_figure(exponential.mttf_at_least)}"),
        ):
            rows.add_row("", f"{name}, one-sided", "", bound)
    if weibull := analysis.weibull:
        add("Weibull", "shape", weibull.shape)
        add("", f"scale ({unit})", weibull.scale)
        add("", f"B10 life ({unit})", weibull.b10)
        add("", f"mean life ({unit})", weibull.mttf)
    if rows.row_count:
        console().print(rows)


def _truncation(analysis: LifeAnalysis, unit: str) -> str:
    text = (
        f"{plural(analysis.truncated, 'unit')} came under watch later than new, and only the time "
        "since then counts (left truncation)."
    )
    if analysis.first_entry:
        text += (
            f" The table is of units that reach {_figure(analysis.first_entry)} {unit}; "
            "the fits are extrapolated back to new."
        )
    if (age := analysis.blind_from) is not None:
        text += (
            f" At {_figure(age)} {unit} no unit was left under watch, so beyond that age trust "
            "the fits and not R in the table."
        )
    return text


def _verdict(analysis: LifeAnalysis) -> str:
    if (weibull := analysis.weibull) is None:
        if analysis.truncated and len(analysis.survival.time) > 2:
            return "Whether the population ages cannot be told: no Weibull shape fits best."
        return "Whether the population ages cannot be told: that takes failures at several ages."
    chance = "p < 0.001" if weibull.p_value < 0.001 else f"p = {weibull.p_value:.2g}"
    text = {
        "increasing": f"The population ages: its failure rate rises with age ({chance}).",
        "decreasing": f"The population does not age: its failure rate falls ({chance}), "
        "as when weak units fail early. Replacing units by age would do harm.",
        "constant": f"No ageing is shown: the failure rate may be constant ({chance}).",
    }[analysis.trend]
    if not weibull.fits:
        text += (
            f" But even the Weibull fit misses R(t) by {analysis.largest_gap(weibull):.2f}, as "
            "when there are several causes of failure; trust the table more than the fits."
        )
    if analysis.lifetimes.failures < _FEW_FAILURES:
        text += " With so few failures, the Weibull intervals are somewhat too narrow."
    return text


def _method(analysis: LifeAnalysis) -> str:
    grouped = analysis.lifetimes.has_groups
    intervals = "likelihood ratio" if grouped else "χ² for the exponential, else likelihood ratio"
    return f"Method: {analysis.survival.method}; maximum likelihood; intervals by {intervals}."


def _figure(value: float | None) -> str:
    if value is None or math.isinf(value):
        return ABSENT if value is None else "∞"
    return f"{value:,.0f}" if 1000 <= value < 1e12 else f"{value:.4g}"
