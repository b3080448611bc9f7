"""Learning and tuning from lives that survd itself ended, and that therefore never failed."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.forecasts.records import ONE_PARAMETER, Record, public
from benchmarks.forecasts.scores import HEADINGS, Scores, cells, print_table
from benchmarks.forecasts.wear import taught_by
from survd.study.backtest import Outcome, backtest
from survd.study.lives import rows_of

_GENERATIONS = 5


def as_switched(record: Record, outcomes: list[Outcome]) -> Record:
    """With no reading after the switch."""
    lives = [rows_of(o.life, o.life.times - o.life.start <= o.age_used) for o in outcomes]
    return record._replace(lives=lives)


def _lineage(record: Record, length: int) -> list[Scores]:
    """Each generation learns from one half as the last one cut it, and then cuts the other half.

    Two lines run side by side, from the odd and from the even units, so all are scored each time.
    """
    found: list[list[Scores]] = [[] for _ in range(length)]
    for known, unseen in record.halves():
        outcomes = backtest(known.plant, known.lives).outcomes
        for scores in found:
            outcomes = taught_by(as_switched(known, outcomes))(unseen)
            scores.append(Scores.of(outcomes))
            known, unseen = unseen, known
    return list(map(Scores.joined, found))


def cut_short(data: Path, _seed: int) -> None:
    """Fit and tune on lives cut where the defaults would switch, scored on others' whole lives."""
    sets: list[Scores] = []

    def rows() -> Iterator[list[str]]:
        for name in ONE_PARAMETER:
            sets.extend(_lineage(public(data, name), 1))
            yield [name, *cells(sets[-1])]
        yield ["all", *cells(*sets)]

    print_table(("Set", *HEADINGS), rows())


def generations(data: Path, _seed: int) -> None:
    """The same five times over, each learning only from lives that the one before cut short."""
    lines = [_lineage(public(data, name), _GENERATIONS) for name in ONE_PARAMETER]
    print_table(
        ("Generation", *HEADINGS, "Life used by set"),
        (
            [number, *cells(*sets), " / ".join(f"{100 * one.life_used:.1f}" for one in sets) + "%"]
            for number, sets in enumerate(zip(*lines, strict=True), 1)
        ),
    )
