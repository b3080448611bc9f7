"""`/metrics` for Prometheus, and `/healthz`. What is not known is left out, never given as 0."""

from collections.abc import Mapping
from dataclasses import dataclass

from aiohttp import web
from prometheus_client import PROCESS_COLLECTOR, Metric, generate_latest

from survd.control.reporting.alarm_flags import block_flags, unit_flags
from survd.control.reporting.json_documents import Document
from survd.control.state.messages import EventKind
from survd.version import __version__
from survd.web.backend import BACKEND, entries

# By the key of the figure: the metric's name after its prefix, and its help.
_Table = Mapping[str, tuple[str, str]]

_PLANT: _Table = {
    "p": ("failure_probability", "P(V), the plant's probability of failure."),
    "risk": ("risk", "The probability that the plant fails within the horizon."),
    "connected": ("broker_connected", "1 while the broker is connected."),
    "leading": ("leading", "With standby nodes: 1 on the leader, and 0 on the others."),
    "paused": ("paused", "1 while the whole plant is paused."),
    "alarms": ("alarms", "Standing alarms about survd itself."),
    "cycle_seconds": ("cycle_seconds", "How long the latest evaluation took."),
    "accepted": ("samples_accepted_total", "Samples tracked."),
    "rejected": ("samples_rejected_total", "Samples refused."),
    "waiting": ("influx_waiting_points", "Points in the spool."),
    "dropped": ("influx_dropped_points_total", "Points that will never reach InfluxDB."),
}
_BLOCK: _Table = {
    "p": ("failure_probability", "The block's probability of failure, reserves included."),
    "risk": ("risk", "The probability that the block fails within the horizon."),
    "w": ("zone", "w: 1 normal, 2 dangerous, 0 failed."),
    "u": ("proximity", "u: how near the block is to trouble."),
    "age": ("age_seconds", "The service age of the unit in service."),
    "ta": ("ta_seconds", "Ta, the age at which a limit will be reached."),
    "ta_low": ("ta_low_seconds", "The early end of the 90% interval of Ta."),
    "ta_high": ("ta_high_seconds", "The late end of the 90% interval of Ta."),
    "tp": ("tp_seconds", "Tp = kp * Ta."),
    "due_in": ("switch_due_seconds", "The time until the switch is due, by the earliest rule."),
    "reserves": ("reserves", "Fit reserves."),
    "paused": ("paused", "1 while automatic switching is paused."),
    "no_reserve": ("no_reserve", "1 while no fit reserve is left."),
    "unconfirmed": ("unconfirmed", "1 while the position is unknown."),
    "stale": ("stale", "1 while a sensor is silent or frozen."),
    "reserve_lost": ("reserve_lost", "1 while a block that has reserves has no fit one."),
    "unguarded": ("unguarded", "1 while the block may be running and its readings do not count."),
    "inhibited": ("inhibited", "1 while a common cause inhibits the block."),
    "trip": ("trip", "1 while the unit in service has tripped."),
}
_UNIT: _Table = {
    "age": ("age_seconds", "The unit's running time since it was new."),
    "running": ("running", "1 while the unit runs."),
    "fit": ("fit", "1 while the unit is a fit reserve, or is in service and has not failed."),
}
# One series for a unit, not one for each state that it might be in.
_UNIT_STATE: _Table = {"state": ("state", "1, labelled with the unit's present state.")}
_PARAMETER: _Table = {
    "mean": ("mean", "The mean, in the parameter's own unit."),
    "raw_mean": ("raw_mean", "The mean before its correction for load."),
    "sigma": ("sigma", "The spread of samples about the mean."),
    "shifted_mean": ("shifted_mean", "The mean after the shift."),
}

_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_SAMPLES_AT_A_TIME = 10


async def healthz(request: web.Request) -> web.Response:
    """Healthy means able to switch. InfluxDB and the equipment's own troubles do not count."""
    summary = request.app[BACKEND].summary()
    disabling = EventKind.STORAGE, EventKind.DUPLICATE
    problems = [alarm["text"] for alarm in summary["alarms"] if alarm["kind"] in disabling]
    if not summary["connected"]:
        problems.append("no link to the broker")
    if summary["role"] == "standby" and not summary["leader"]:
        problems.append("no node leads")
    health = {"status": "failing" if problems else "ok", "problems": problems}
    return web.json_response(health, status=503 if problems else 200)


async def metrics(request: web.Request) -> web.Response:
    backend, scrape = request.app[BACKEND], _Scrape()
    summary = backend.summary()
    plant = {"plant": summary["plant"]}
    about = plant | {"version": __version__, "mode": summary["mode"]}
    scrape.add("survd", {"info": ("info", "The version and the mode.")}, about, {"info": 1})
    scrape.add("survd", _PLANT, plant, summary | backend.health() | _leadership(summary))
    async for name, entry in entries(backend, backend.report.layout.block_names):
        block = plant | {"block": name}
        figures = entry | block_flags(entry) | {"due_in": entry["next"]["due_in"]}
        scrape.add("survd_block", _BLOCK, block, figures)
        for key, parameter in entry["parameters"].items():
            if parameter["fresh"]:
                shown = parameter if parameter["corrected_to"] else parameter | {"raw_mean": None}
                scrape.add("survd_parameter", _PARAMETER, block | {"parameter": key}, shown)
        for unit, state in entry["units"].items():
            labels, age = block | {"unit": unit}, entry["unit_ages"][unit]
            scrape.add("survd_unit", _UNIT, labels, unit_flags(entry, unit) | {"age": age})
            scrape.add("survd_unit", _UNIT_STATE, labels | {"state": state}, {"state": 1})
    body = scrape.text() + generate_latest(PROCESS_COLLECTOR)
    return web.Response(body=body, headers={"Content-Type": _CONTENT_TYPE})


def _leadership(summary: Document) -> Document:
    return {"leading": summary["role"] and summary["role"] == "leader"}


class _Scrape:
    """The library writes all that it is given in one go, so it is given a little at a time."""

    def __init__(self) -> None:
        self._waiting: dict[str, Metric] = {}
        self._written: dict[str, list[bytes]] = {}

    def add(self, prefix: str, table: _Table, labels: dict[str, str], figures: Document) -> None:
        for key, (suffix, help_text) in table.items():
            if (value := figures.get(key)) is None:
                continue
            if (name := f"{prefix}_{suffix}") not in self._waiting:
                kind = "counter" if name.endswith("_total") else "gauge"
                self._waiting[name] = Metric(name.removesuffix("_total"), help_text, kind)
            self._waiting[name].add_sample(name, labels, float(value))
            if len(self._waiting[name].samples) == _SAMPLES_AT_A_TIME:
                self._write(name)

    def text(self) -> bytes:
        for name in list(self._waiting):
            self._write(name)
        return b"".join(piece for pieces in self._written.values() for piece in pieces)

    def _write(self, name: str) -> None:
        text = generate_latest(_Collector(self._waiting.pop(name)))
        pieces = self._written.setdefault(name, [])
        pieces.append(text.split(b"\n", 2)[2] if pieces else text)  # HELP and TYPE stand once


@dataclass
class _Collector:
    family: Metric

    def collect(self) -> list[Metric]:
        return [self.family]
