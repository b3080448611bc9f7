"""A backtest as JSON, and as tables that set survd beside a plain threshold."""

from collections.abc import Iterator

from survd.cli.common import ABSENT, console, duration, percent, printable, table
from survd.plant.schema import Plant
from survd.study.backtest import Backtest
from survd.study.lateness import why_late
from survd.study.lives import LIFE_SHARES
from survd.study.plain_threshold import SHARE, by_threshold


def document(result: Backtest, plant: Plant) -> dict[str, object]:
    plain = by_threshold(result, plant)
    return {
        **_scores(result),
        "forecast_error": {str(at): result.forecast_error(at) for at in LIFE_SHARES},
        "interval_coverage": {str(at): result.interval_coverage(at) for at in LIFE_SHARES},
        "threshold": {"share": SHARE, **_scores(plain)} if plain.outcomes else None,
        "units": [
            {
                "block": outcome.life.block,
                "unit": outcome.life.unit,
                "switch_age": outcome.switch_age,
                "reason": outcome.reason,
                "failure_age": outcome.failure_age,
                "late": outcome.late,
                "why_late": why_late(outcome, plant.blocks[outcome.life.block]),
                "fell_back": outcome.unfamiliar,
            }
            for outcome in result.outcomes
        ],
    }


def show(result: Backtest, plant: Plant) -> None:
    figures = ("switched at", "failed at", "life used")
    rows = table("block", "unit", *figures, "reason", "", right=figures)
    for outcome in result.outcomes:
        rows.add_row(
            outcome.life.block,
            printable(outcome.life.unit),
            duration(outcome.switch_age),
            duration(outcome.failure_age),
            percent(outcome.age_used / outcome.failure_age if outcome.failure_age else None),
            outcome.reason or ABSENT,
            "LATE" if outcome.late else "",
            style="red" if outcome.late else None,
        )
    console().print(rows)
    for lines in (_late(result, plant), _summary(result, plant), _dashes(result)):
        if text := "\n".join(lines):
            print(f"\n{text}")


def _scores(result: Backtest) -> dict[str, object]:
    return {
        "late": result.late,
        "life_used": result.life_used,
        "cost": result.cost,
        "failed": len(result.failed),
        "switched_censored": result.switched_censored,
    }


def _late(result: Backtest, plant: Plant) -> Iterator[str]:
    for outcome in result.outcomes:
        if why := why_late(outcome, plant.blocks[outcome.life.block]):
            yield f"{printable(outcome.life.unit)} was late: {why}."


def _summary(result: Backtest, plant: Plant) -> Iterator[str]:
    yield from _counts(result)
    if result.failed:
        errors = " / ".join(percent(result.forecast_error(at)) for at in LIFE_SHARES)
        held = " / ".join(percent(result.interval_coverage(at)) for at in LIFE_SHARES)
        yield f"At 50 / 70 / 90% of life, forecast error: {errors}; interval held: {held}."
    if (plain := by_threshold(result, plant)).outcomes:
        yield f"\nA plain threshold, at the first reading past {SHARE:.0%} of the way to a limit:"
        yield from _counts(plain)
        same_lives = len(plain.outcomes) == len(result.outcomes)
        if same_lives and plain.cost and result.cost and plain.cost < result.cost:
            yield "On these lives the threshold is cheaper; `survd tune` may close the gap."


def _counts(result: Backtest) -> Iterator[str]:
    if failed := len(result.failed):
        cost = f" Cost: {result.cost:.2f}." if result.cost else ""
        used = percent(result.life_used)
        yield f"Late: {result.late} of {failed} that failed. Life used: {used}.{cost}"
    if censored := len(result.outcomes) - failed:
        yield f"Never reached a limit: {censored}, of which {result.switched_censored} switched."


def _dashes(result: Backtest) -> Iterator[str]:
    if any(outcome.switch_age is None for outcome in result.outcomes):
        yield f"{ABSENT} as switched at: no rule was met before the record ended."
    if len(result.failed) < len(result.outcomes):
        yield f"{ABSENT} as failed at: the record reaches no limit, so its life is not known."
    if result.failed and None in map(result.forecast_error, LIFE_SHARES):
        yield (
            f"{ABSENT} as forecast error: half of the units or more had no Ta by then, as their "
            "readings showed no clear drift yet. With no Ta, no interval holds."
        )
