"""An analysis as a report to read."""

import math
from typing import TYPE_CHECKING

from survd.cli.common import ABSENT, console, percent, plural, printable, table
from survd.plant.quantities import format_duration

if TYPE_CHECKING:
    from rich.table import Table

    from survd.reliability.analysis import Gain
    from survd.reliability.results import Analysis, ElementResult

_ROWS, _CUT_SETS = 15, 10
_INFINITE = "∞"
_EVENTS = {"failure": "failure", "being down": "being down at the end"}


def figure(value: float | None, digits: int = 4) -> str:
    if value is None:
        return ABSENT
    if math.isinf(value):
        return _INFINITE
    return f"{value:.{digits - 1}e}" if 0 < abs(value) < 0.01 else f"{value:.{digits}g}"


def hours(seconds: float | None) -> str:
    if seconds is None:
        return ABSENT
    amount = seconds / 3600
    text = f"{amount:,.0f} h" if 1e4 <= amount < 1e9 else f"{amount:.6g} h"
    return f"{text} ({format_duration(seconds)})" if 1000 <= amount < 1e9 else text


def print_analysis(result: "Analysis", cut_sets: float | None) -> None:
    print(f"{printable(result.title)}, over a mission of {hours(result.mission)}")
    print(f"Method: {result.method}, by {result.engine}")
    if sampling := result.simulation:
        why = "the time limit" if sampling.stopped_by == "time_limit" else "the requested error"
        print(f"Stopped at {why}, after {sampling.histories:,} histories with seed {sampling.seed}")
    for note in result.notes:
        print(f"Note: {note}")
    if result.probability is not None:
        _show(_summary(result))
    if result.states:
        _show(_states(result), len(result.states), "state")
    if result.elements:
        _show(_elements(result), len(result.elements), "element")
    if result.cut_sets:
        _show(
            _cut_sets(result, cut_sets or _CUT_SETS), result.cut_set_count or 0, "minimal cut set"
        )
    elif result.elements and result.cut_set_count is None and cut_sets is None:
        print("\nThe cut sets would take a while; ask for them with --cut-sets 10 --max-order 4.")
    print()


def _show(rows: "Table", total: int = 0, noun: str = "") -> None:
    print()
    console().print(rows)
    if total > rows.row_count:
        print(f"({rows.row_count:,} of {plural(total, noun)})")


def _summary(result: "Analysis") -> "Table":
    from rich.table import Table

    rows = Table.grid(padding=(0, 2))
    sampling = result.simulation
    p, q = (figure(v, 4 if sampling else 7) for v in (result.probability, result.unavailability))
    if sampling:
        p += spread(result.relative_error, sampling.probability_interval, sampling.confidence)
        if interval := sampling.unavailability_interval:
            q += spread(sampling.unavailability_relative_error, interval, sampling.confidence)
    rows.add_row(f"probability of {_EVENTS[result.probability_of]}, P(T)", p)
    if result.unavailability is not None:
        rows.add_row("mean unavailability, Q(T)", q)
        rows.add_row("mean availability", _availability(result.unavailability, bool(sampling)))
    if (limit := result.limiting_unavailability) is not None:
        rows.add_row("unavailability in the long run", figure(limit, 7))
        rows.add_row("availability in the long run", _availability(limit, is_sampled=False))
    if result.may_never_fail:
        rows.add_row("mean time to failure", f"{_INFINITE}, because it may never fail")
    elif result.mttf is not None:
        life = hours(result.mttf)
        if sampling and sampling.mttf_interval:
            low, high = (hours(end).partition(" (")[0] for end in sampling.mttf_interval)
            life += f" ± {sampling.mttf_relative_error:.1%}"
            life += f"  ({100 * sampling.confidence:g}%: {low} to {high})"
        rows.add_row("mean time to failure", life)
    return rows


def _availability(down: float, is_sampled: bool) -> str:
    """With enough decimals to show what follows the nines."""
    nines = -math.floor(math.log10(down)) if down > 0 else 0
    if nines > 12:
        return f"1 − {figure(down)}"
    return f"{1 - down:.{max(nines + (0 if is_sampled else 2), 2)}%}"


def spread(error: float | None, interval: tuple[float, float], confidence: float) -> str:
    low, high = map(figure, interval)
    return (f" ± {error:.1%}" if error else "") + f"  ({100 * confidence:g}%: {low} to {high})"


def _states(result: "Analysis") -> "Table":
    headings = "at the end", "in the long run", "absorbed in"
    rows = table("state", *headings, right=headings)
    states = list(result.states.items())
    if len(states) > _ROWS:
        states.sort(key=lambda pair: -max(pair[1].probability, pair[1].absorption or 0))
    for name, state in states[:_ROWS]:
        rows.add_row(name, *map(figure, (state.probability, state.limiting, state.absorption)))
    return rows


def _elements(result: "Analysis") -> "Table":
    shown = list(result.elements.items())[:_ROWS]
    if shown[0][1].birnbaum is None:
        rows = table("element", "contribution", right=("contribution",))
        for name, element in shown:
            rows.add_row(printable(name), percent(element.contribution))
        return rows
    headings = "probability", "criticality", "Birnbaum", "F–V", "RAW", "RRW"
    rows = table("element", *headings, right=headings)
    for name, e in shown:
        measures = e.birnbaum, e.fussell_vesely, *_risk_ratios(e)
        cells = (figure(value, 3) for value in measures)
        rows.add_row(printable(name), figure(e.probability, 3), percent(e.criticality), *cells)
    return rows


def _risk_ratios(e: "ElementResult") -> list[float | None]:
    """JSON has no infinity, so a ratio of something to nothing comes as None."""
    cases = (e.risk_achievement, e.birnbaum), (e.risk_reduction, e.criticality)
    return [math.inf if ratio is None and (effect or 0) > 0 else ratio for ratio, effect in cases]


def _cut_sets(result: "Analysis", most: float) -> "Table":
    headings = () if result.probability is None else ("probability", "contribution")
    rows = table("minimal cut set", *headings, right=headings)
    for cut_set in result.cut_sets[: int(min(most, len(result.cut_sets)))]:
        names = ", ".join(map(printable, cut_set.elements)) or "(no failure is needed)"
        cells = figure(cut_set.probability), percent(cut_set.contribution)
        rows.add_row(names, *cells[: len(headings)])
    return rows


def print_comparison(results: list["Analysis"], gains: list["Gain"]) -> None:
    headings = ("P(T)", "Q(T)", "MTTF") + (("gain in P", "in Q", "in MTTF") if gains else ())
    rows = table("", *headings, right=headings)
    for number, result in enumerate(results):
        mttf = _INFINITE if result.may_never_fail else hours(result.mttf).partition(" (")[0]
        cells = [figure(result.probability), figure(result.unavailability), mttf]
        cells += map(figure, gains[number]) if gains else ()
        rows.add_row(printable(result.title), *cells)
    console().print(rows)
    if down := [printable(r.title) for r in results if r.probability_of == "being down"]:
        print(f"P(T) is the probability of {_EVENTS['being down']} for {', '.join(down)}.")
