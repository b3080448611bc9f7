"""The daemon's own record of lives, as `survd life` takes it."""

from pathlib import Path

import numpy as np

from survd.cli.common import plural
from survd.cli.history.common import warn
from survd.cli.history.options import History
from survd.cli.state_folder import load_with_state, recorded_lives
from survd.control.recording.life_record import Outcome, RecordedLife
from survd.errors import InputError
from survd.files.lifetimes import LifeFile, TimeUnit
from survd.plant.errors import suggest
from survd.plant.quantities import duration_unit
from survd.reliability.life import Lifetimes
from survd.study.recorded import as_lifetimes


def read_recorded(
    plant_path: Path, history: History, block: str | None, ends_in_failure: bool
) -> tuple[str, LifeFile]:
    """The block, and its lives."""
    file = load_with_state(plant_path)
    since, until = history.period(file)
    recorded = recorded_lives(file)
    if block is not None:
        # The lives of a block that has left the plant file are still life data.
        if block not in (known := {*file.plant.blocks, *(life.facts.block for life in recorded)}):
            raise InputError(f"--block: there is no block {block!r}; {suggest(block, known)}")
        recorded = [life for life in recorded if life.facts.block == block]
    recorded = [life for life in recorded if since <= life.facts.began < until]
    if len(blocks := sorted({life.facts.block for life in recorded})) > 1:
        names = ", ".join(blocks)
        raise InputError(f"the record has lives of several blocks ({names}); add --block NAME")
    entry, age, failed = as_lifetimes(recorded, ends_in_failure).T
    if not (age > entry).any():
        when = "that began in that period" if history.since or history.until else "that has run yet"
        raise InputError(f"recorded: has no life {when}; see `survd lives`")
    _warn_of_ends(recorded, ends_in_failure)
    unit = TimeUnit(*duration_unit(float(np.median(age[age > 0]))))
    age, entry = age / unit.seconds, entry / unit.seconds
    return blocks[0], LifeFile(Lifetimes(age, np.where(failed, age, np.inf), 1, entry), unit)


def _warn_of_ends(recorded: list[RecordedLife], ends_in_failure: bool) -> None:
    outcomes = [life.facts.outcome for life in recorded]
    if switched := outcomes.count(Outcome.SWITCHED):
        warn(
            f"{plural(switched, 'life', 'lives')} ended in a switch, which is no failure. Worn "
            "units are switched out before they fail, so unguarded ones would fail sooner than this"
        )
    if (renewed := outcomes.count(Outcome.RENEWED)) and not ends_in_failure:
        warn(
            f"{plural(renewed, 'life', 'lives')} ended in a renewal, which is taken for no "
            "failure; give --ends-in-failure if it was one"
        )
