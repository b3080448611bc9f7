"""All that the page shows of one block: its entry, and each parameter's life so far."""

import numpy as np

from survd.arrays import known
from survd.control.controller import Controller
from survd.control.reporting.json_documents import Document
from survd.prognosis.tracker import Tracks
from survd.web.backend import Backend
from survd.web.block_rows import row_of, way_to_limit

_POINTS = 60  # at most, in a life


def detail(backend: Backend, name: str) -> Document:
    """Units and parameters are lists, as JavaScript reorders an object's numeric keys."""
    controller, entry = backend.controller, backend.report.block(name)
    channels = controller.layout.channels_of(name, entry["active"])
    channel_ta, written = backend.report.snapshot.forecast.drifts.ta, controller.written.blocks
    tracks, raw = controller.monitor.tracks, controller.monitor.tracker
    parameters = [
        {
            **figures,
            "name": key,
            "worn": way_to_limit(figures),
            "ta": known(channel_ta[channel]),
            "life": _life(controller, tracks, name, channel),
            "raw_life": _life(controller, raw, name, channel) if figures["corrected_to"] else [],
        }
        for channel, (key, figures) in zip(channels, entry["parameters"].items(), strict=True)
    ]
    locked_out = controller.roster.locked_out
    return {
        **entry,
        **row_of(backend, name, entry),
        "units": [
            {
                "name": unit,
                "state": state,
                "age": entry["unit_ages"][unit],
                "running": unit in entry["running"],
                "trouble": entry["unit_troubles"].get(unit, ""),
                "locked_out": unit in locked_out,
            }
            for unit, state in entry["units"].items()
        ],
        "parameters": parameters,
        "paused_by_name": name in controller.roster.paused,
        "written": {"d": str(written[name].d), "kp": written[name].kp},
    }


def _life(controller: Controller, tracks: Tracks, block: str, channel: int) -> list[list[float]]:
    """Service age and mean, oldest first, from the profile that the forecast itself works on."""
    monitor, roster = controller.monitor, controller.roster
    since = roster.unit(roster.active[block]).new_at
    if since is None:
        return []
    samples, time, value = (rows[0] for rows in tracks.profile(np.array([channel])))
    if not samples.any():
        return []
    first_age = monitor.freshness.last_heard[channel] - tracks.span[channel] - since
    first_age -= monitor.tracker.newest[channel] - tracks.newest[channel]
    # The newest bins hold single samples, which drawn as they are would look like growing noise.
    cell = (_POINTS * (time - time.min()) / (np.ptp(time) or 1) * (1 - 1e-9)).astype(int)
    count, ages, means = (np.bincount(cell, samples * y) for y in (1, first_age + time, value))
    return [[ages[n] / count[n], means[n] / count[n]] for n in np.flatnonzero(count)]
