"""Format 1 of the trackers, which tracked a reserve's readings as it did a life in service."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from survd.arrays import Floats
from survd.control.state.roster import Roster

_RESTING = "count", "mean", "sigma", "baseline", "raw", "last_heard", "usual_gap"
_ZERO_WHEN_NEW = "count", "noise_sum", "noise_weight", "run_length", "longest_run", "changes"


def migrate(
    arrays: dict[str, NDArray[Any]],
    journal: list[Floats],
    identities: list[tuple[str, ...]],
    roster: Roster,
) -> None:
    """In place. What reserves said becomes their readings at rest, on our clock."""
    is_reserve = np.array([roster.active.get(key[0]) != key[1] for key in identities])
    idle = np.array([roster.unit(roster.active.get(key[0], "")).idle for key in identities])
    try:
        rows, size = is_reserve[arrays["channels"]], len(arrays["channels"])
        for name in _RESTING:
            arrays[f"resting_{name}"] = arrays[name].copy()
        arrays["resting_last_heard"] += idle[arrays["channels"]]
    except KeyError as error:
        raise ValueError(f"it lacks {error}") from None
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
