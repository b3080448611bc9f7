"""Bring the trackers of older formats up to date."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from survd.arrays import Floats
from survd.control.state.roster import Roster
from survd.prognosis import counter
from survd.prognosis.tracker import SHORT_RECORD

_RESTING = "count", "mean", "sigma", "baseline", "raw", "last_heard", "usual_gap"
_ZERO_WHEN_NEW = "count", "noise_sum", "noise_weight", "run_length", "longest_run", "changes"


def migrate(
    version: int,
    arrays: dict[str, NDArray[Any]],
    journal: list[Floats],
    identities: list[tuple[str, ...]],
    roster: Roster,
) -> None:
    """In place."""
    try:
        if version < 2:
            _set_reserves_apart(arrays, journal, identities, roster)
        if version < 3:
            _time_first_samples(arrays)
        if version < 4:
            arrays["counter"] = np.tile(counter.new_state(), (len(arrays["channels"]), 1))
    except KeyError as error:
        raise ValueError(f"it lacks {error}") from None


def _time_first_samples(arrays: dict[str, NDArray[Any]]) -> None:
    """Only screened samples had their times kept. The others are spread evenly among those."""
    count, span = arrays["count"], arrays["span"]
    arrays["first_times"] = first = np.full((len(count), SHORT_RECORD), np.nan)
    for row in np.flatnonzero((count > 0) & (count <= SHORT_RECORD)):
        screened = arrays["times"][row]
        known = np.union1d(screened[~np.isnan(screened)], span[row])[1 - count[row] :]
        missing = np.linspace(0, known[0], count[row] - len(known), endpoint=False)
        first[row, : count[row]] = np.concatenate([missing, known])


def _set_reserves_apart(
    arrays: dict[str, NDArray[Any]],
    journal: list[Floats],
    identities: list[tuple[str, ...]],
    roster: Roster,
) -> None:
    """Format 1 tracked a reserve as a life. What it said becomes its readings at rest."""
    is_reserve = np.array([roster.active.get(key[0]) != key[1] for key in identities])
    idle = np.array([roster.unit(roster.active.get(key[0], "")).idle for key in identities])
    rows, size = is_reserve[arrays["channels"]], len(arrays["channels"])
    for name in _RESTING:
        arrays[f"resting_{name}"] = arrays[name].copy()
    arrays["resting_last_heard"] += idle[arrays["channels"]]
    for name in arrays.keys() - {"channels"}:
        bare = name.removeprefix("resting_")
        empty = 0 if bare in _ZERO_WHEN_NEW or bare.startswith("bin_") else np.nan
        arrays[name][rows if name == bare else ~rows] = np.inf if bare == "since_jump" else empty
    for name in ("excused", "resting_excused", "resting_was_beyond", "gap_stretch", "gap_count"):
        arrays[name] = np.zeros(size)
    arrays["gap_mean"] = arrays["resting_newest"] = np.full(size, np.nan)
    for number, part in enumerate(journal):
        channels = part[0].astype(np.int64)
        part[[1, 3]] += is_reserve[channels] * idle[channels]
        journal[number] = np.vstack([part, is_reserve[channels]])
