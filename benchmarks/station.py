"""Years of pump stations in closed loop, run by survd and by plain PLC logic on the same luck.

python -m benchmarks.station [--stations 102] [--years 1] [--seed 1]

Each station is a block of one controller, set as in config/pump-station.toml, and its JSON goes
through the real intake. To make years affordable, chance events and changes of demand fall on a
grid of six hours. A station reports at each point of the grid, and once a second from any change
until 15 s after it; `stale_after` is set to suit. Stations take turns in who rotates or assists, in
their kind of wear, in whether they stop when dry, and in whether the PLC keeps the old pump running
until the new one starts. Figures are from the simulator's truth.

Each sudden failure is also replayed, from a copy of the station, under the plain logic.

It assumes that a pump wears out just as its vibration reaches the plant file's limit, and that no
signal is late or wrong.
"""

import argparse
import copy
import json
import logging
import statistics
import time
import tomllib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import tomlkit

from survd.control.controller import Controller, Step
from survd.control.operators import actions
from survd.control.operators.handler import carry_out
from survd.control.reporting.block_alarms import block_alarms
from survd.control.reporting.report import Report
from survd.control.state.messages import Acknowledgement, Event
from survd.errors import RefusedError
from survd.plant.parse import parse_plant
from survd.plant.schema import Plant
from survd.telemetry.counters import Counters
from survd.telemetry.intake import Intake
from survd_sim.station.control_room import ControlRoom
from survd_sim.station.equipment import Station
from survd_sim.station.peer import PlainLogic
from survd_sim.station.pump import Fault, Pump
from survd_sim.station.scenario import HEADER, StationScenario
from survd_sim.station.truth import Cause, Outage, Truth

HOUR, DAY, WEEK, YEAR = 3600.0, 86400.0, 7 * 86400.0, 365 * 86400.0
GRID = 6 * HOUR
START_TIME = 10.0
_SETTLED_AFTER = START_TIME + 5
_LONGEST_TRIAL = 60.0  # one that waits for demand is not worth a tick a second
EPOCH = 1_767_225_600.0  # 2026-01-01
_PLANT_FILE = Path(__file__).parent.parent / "config/pump-station.toml"
_ARRANGEMENTS = ("survd rotates", "the PLC rotates", "the PLC assists")
_LABELS = {
    "repairs": "units spent, refused or tripped",
    "healthy_spent": "  healthy ones",
    "taken_back": "    back on duty before the crew came",
    "planned": "planned switches",
    "stuck_tried": "  to a pump that would not start",
    "planned_outages": "  that caused an outage",
    "stuck_on_a_timer": "    as the PLC stopped the old pump anyway",
    "unwatched": "seconds unwatched in silence",
    "unwatched_at_starts": "  and within start_time of a start",
    "no_reserve": "seconds with no reserve in silence",
    "no_reserve_longest": "  the longest stretch",
    "wear_outs": "pumps that wore out",
    "plc_wear_outs": "  under the PLC",
    "wear_outages": "outages from wear",
    "wear_outages_foretold": "  after no_reserve had warned of it",
    "plc_wear_outages": "  the PLC's",
    "sudden_outages": "outages from sudden failures",
    "slow_recoveries": "  over a tick longer than the PLC's",
    "alarms": "alarms",
    "nuisances": "  with no true cause",
}

TYPICAL = StationScenario(
    name="pump-station",
    grid=GRID,
    life=60 * DAY,
    life_spread=0.3,
    mean_time_to_trip=YEAR / 3,
    mean_time_to_lose_flow=YEAR / 2,
    mean_time_to_stick=YEAR,
    mean_time_to_run_dry=YEAR / 4,
    demand_time=DAY,
    rest_time=DAY / 2,
    call_out_time=HOUR,
    repair_time=DAY,
)


@dataclass
class Stretches:
    """Time in which something was amiss."""

    seconds: float = 0.0
    longest: float = 0.0
    _length: float = 0.0

    def add(self, amiss: bool, seconds: float) -> None:
        self._length = self._length + seconds if amiss else 0.0
        self.seconds += amiss * seconds
        self.longest = max(self.longest, self._length)


@dataclass
class Site:
    """A station that survd runs, with its twin under plain logic."""

    name: str
    arrangement: str
    station: Station
    control_room: ControlRoom
    peer: Truth
    replays: dict[float, float] = field(default_factory=dict)  # a failure's time → the PLC's outage
    failing: Pump | None = None
    events: list[Event] = field(default_factory=list)
    nuisances: list[Event] = field(default_factory=list)
    unwatched: Stretches = field(default_factory=Stretches)
    unwatched_at_starts: Stretches = field(default_factory=Stretches)
    no_reserve: Stretches = field(default_factory=Stretches)


def new_site(number: int, seed: int, seconds: float, typical: StationScenario) -> Site:
    name, arrangement = f"s{number}", _ARRANGEMENTS[number % 3]
    changes = {
        "block": name,
        "units": [f"{name}-a", f"{name}-b"],
        "rotate_every": WEEK if arrangement == "the PLC rotates" else None,
        "assist_time": DAY / 2 if arrangement == "the PLC assists" else None,
        "wear": ("straight", "accelerating")[number // 3 % 2],
        "stops_when_dry": number // 6 % 2 == 0,
        "waits_for_start": number // 12 % 2 == 0,
    }
    scenario, seed = typical.model_copy(update=changes), seed * 1_000_000 + number
    station = Station(scenario, seed)
    twin = Station(scenario.model_copy(update={"rotate_every": WEEK}), seed)
    return Site(name, arrangement, station, ControlRoom(station), run_plain_logic(twin, seconds))


def run_plain_logic(station: Station, seconds: float) -> Truth:
    logic = PlainLogic(station, START_TIME)
    while station.time < seconds:
        logic.scan()
        now = station.time
        station.advance(now + 1 if now < station.changed_at + _SETTLED_AFTER else _next_point(now))
    return station.truth


def replay_failure(site: Site) -> None:
    """When the lead has just failed, see how plain logic would do with these very pumps."""
    station, lead = site.station, site.station.plc.lead
    failing = lead if lead.called and lead.fault else None
    if failing and failing is not site.failing:
        outages = run_plain_logic(copy.deepcopy(station), station.time + GRID).outages
        site.replays[station.time] = sum(o.seconds for o in outages if o.start >= station.time)
    site.failing = failing


def _next_point(now: float) -> float:
    return (now // GRID + 1) * GRID


def plant_of(sites: list[Site]) -> Plant:
    text, blocks = _PLANT_FILE.read_text(encoding="utf-8"), {}
    for site in sites:
        own = text.replace(f"/{HEADER}", f"/{site.name}-{HEADER}")
        block = blocks[site.name] = tomllib.loads(own)["blocks"]["pumps"]
        block["units"], block["stale_after"] = site.station.scenario.units, f"{3 * GRID:g}s"
        block["assist"] = site.arrangement == "the PLC assists"
        if site.arrangement == "the PLC rotates":
            del block["rotate_every"]
    return parse_plant(tomlkit.dumps(tomllib.loads(text) | {"mode": "auto", "blocks": blocks}))


class ClosedLoop:
    def __init__(self, sites: list[Site]) -> None:
        self.sites = {site.name: site for site in sites}
        self.controller = Controller(plant_of(sites))
        self._intake = Intake(self.controller, Counters(logging.getLogger(__name__)))
        self.now = 0.0

    def run(self, seconds: float) -> None:
        while self.now < seconds:
            self.tick()

    def tick(self) -> None:
        now, sites = self.now, self.sites.values()
        for site in sites:
            if now % GRID == 0 or self._is_busy(site, now - 1):
                site.station.advance(now)
                replay_failure(site)
                self._send_readings(site)
                self._report_repairs(site)
        self._intake.flush(EPOCH + now)
        step = self.controller.evaluate(EPOCH + now)
        self._read_events(step)
        self.after(step)
        # Before the commands are obeyed, so that the truth and the snapshot are of one moment.
        amiss = [self._what_is_amiss(site, step) for site in sites]
        self._obey(step)
        self.now = now + 1 if any(self._is_busy(site, now) for site in sites) else _next_point(now)
        for site, flags in zip(sites, amiss, strict=True):
            records = site.unwatched, site.unwatched_at_starts, site.no_reserve
            for record, flag in zip(records, flags, strict=True):
                record.add(flag, self.now - now)

    def after(self, step: Step) -> None:
        """For a loop that does more."""

    def _is_busy(self, site: Site, now: float) -> bool:
        roster, quiet_for = self.controller.roster, now - site.station.changed_at
        on_trial = site.name in roster.trials and quiet_for < _LONGEST_TRIAL
        return quiet_for < _SETTLED_AFTER or on_trial or site.name in roster.open_commands

    def _send_readings(self, site: Site) -> None:
        now = EPOCH + self.now
        for unit, readings in site.station.read().items():
            sender = f"{site.name}-{HEADER}" if unit == HEADER else unit
            topic = f"survd/{site.station.scenario.name}/telemetry/{sender}"
            self._intake.receive(topic, json.dumps({"time": now, **readings}).encode(), False, now)

    def _report_repairs(self, site: Site) -> None:
        units, now = site.station.crew.to_report, EPOCH + self.now
        while units:
            self._intake.flush(now)  # as the daemon does before an action
            try:
                carry_out(self.controller, actions.Repaired(unit=units[0]), now)
            except RefusedError:
                return
            del units[0]
            if site.name in self.controller.roster.paused:
                carry_out(self.controller, actions.Resume(block=site.name), now)

    def _read_events(self, step: Step) -> None:
        active = self.controller.roster.active
        for event in step.events:
            site = self.sites[event.block]
            site.events.append(event)
            if event.alarm and not has_true_cause(event.kind, site.station, active[site.name]):
                site.nuisances.append(event)
        names = {event.block for event in step.events}
        if self.now % GRID == 0:
            names |= {name for name in self.sites if self._alarms(name, step)}
        if names:
            report = Report(self.controller, step.snapshot)
            for name in names:
                self.sites[name].control_room.read(report.block(name))

    def _obey(self, step: Step) -> None:
        for command in step.commands:
            station = self.sites[command.block].station
            station.advance(self.now)
            done = station.switch(command.block, command.target)
            station.changed_at = self.now
            answer = Acknowledgement(command.block, command.id, done)
            self.controller.acknowledge(answer, EPOCH + self.now)

    def _alarms(self, name: str, step: Step) -> list[str]:
        return block_alarms(self.controller, step.snapshot, name)

    def _what_is_amiss(self, site: Site, step: Step) -> tuple[bool, bool, bool]:
        """In silence: unwatched, unwatched within start_time of a start, and with no reserve."""
        station, name = site.station, site.name
        pumps, dry = station.pumps.values(), station.luck.dry
        delivering = any(p.running and p.speed == 1 and p.flow(dry) for p in pumps)
        counting = step.snapshot.counting[self.controller.layout.blocks[name]]
        active = self.controller.roster.active[name]
        watched = counting and station.pumps[active].running
        unwatched = delivering and not watched and not self._alarms(name, step)
        starting = self.now <= station.started_at + START_TIME
        has_reserve = any(_seems_fit(pump, station) for pump in pumps if pump.name != active)
        bare = not has_reserve and not {"reserve_lost", "no_reserve"} & {*self._alarms(name, step)}
        return unwatched and not starting, unwatched and starting, bare


def _seems_fit(pump: Pump, station: Station) -> bool:
    """One that is stuck does, until it has been tried and given up."""
    given_up = pump.name in station.crew.jobs and pump is not station.plc.lead
    return pump.sound or (pump.available and pump.fault is Fault.STUCK and not given_up)


def has_true_cause(alarm: str, station: Station, in_service: str) -> bool:
    pumps, own = station.pumps.values(), station.pumps[in_service]
    match alarm:
        case "inhibited":
            return station.luck.dry
        case "trip":
            return any(pump.tripped or (pump.called and not pump.sound) for pump in pumps)
        case "zone" | "held" | "budget":
            return not (own.healthy and own.available)
        case "refused" | "reserve_lost" | "no_reserve":
            return not all(pump.healthy and pump.available for pump in pumps)
    return False


def run(stations: int, years: float, seed: int, typical: StationScenario = TYPICAL) -> list[Site]:
    sites = [new_site(number, seed, years * YEAR, typical) for number in range(stations)]
    ClosedLoop(sites).run(years * YEAR)
    return sites


def slow_recoveries(sites: list[Site]) -> list[tuple[Site, Outage]]:
    """Outages from sudden failures that were over a tick longer than in their replays."""
    slow = []
    for site in sites:
        for outage in site.station.truth.outages:
            replays = [seconds for at, seconds in site.replays.items() if at <= outage.start]
            if outage.cause is Cause.SUDDEN and outage.seconds > sum(replays[-1:]) + 1:
                slow.append((site, outage))
    return slow


def _wear_outs(truth: Truth) -> int:
    return sum(count for fault, count in truth.faults.items() if fault.is_wear)


def _foretold_wear_outages(site: Site) -> int:
    """Those of a pump that survd had said it would replace, but had no reserve for."""
    news = [event for event in site.events if event.kind in ("no_reserve", "switched", "adopted")]
    return sum(
        [event.kind for event in news if event.time < EPOCH + outage.start][-1:] == ["no_reserve"]
        for outage in site.station.truth.outages
        if outage.fault and outage.fault.is_wear
    )


def figures(sites: list[Site]) -> dict[str, float]:
    truths = [site.station.truth for site in sites]
    outages = [outage for truth in truths for outage in truth.outages]
    peers = [outage for site in sites for outage in site.peer.outages]
    planned = [outage for outage in outages if outage.cause is Cause.PLANNED_SWITCH]
    on_a_timer = [s.station.truth for s in sites if not s.station.scenario.waits_for_start]
    planned_on_a_timer = [
        o for truth in on_a_timer for o in truth.outages if o.cause is Cause.PLANNED_SWITCH
    ]
    call_outs = [call_out for truth in truths for call_out in truth.call_outs]
    return {
        "repairs": len(call_outs),
        "healthy_spent": sum(call_out.healthy for call_out in call_outs),
        "taken_back": sum(site.station.crew.left_healthy for site in sites),
        "planned": sum(truth.planned_switches for truth in truths),
        "planned_outages": len(planned),
        "stuck_on_a_timer": sum(o.fault is Fault.STUCK for o in planned_on_a_timer),
        "stuck_tried": sum(truth.planned_to_stuck for truth in truths),
        "unwatched": sum(site.unwatched.seconds for site in sites),
        "unwatched_at_starts": sum(s.unwatched_at_starts.seconds for s in sites),
        "no_reserve": sum(site.no_reserve.seconds for site in sites),
        "no_reserve_longest": max(site.no_reserve.longest for site in sites),
        "wear_outs": sum(_wear_outs(truth) for truth in truths),
        "plc_wear_outs": sum(_wear_outs(site.peer) for site in sites),
        "wear_outages": sum(bool(o.fault and o.fault.is_wear) for o in outages),
        "wear_outages_foretold": sum(map(_foretold_wear_outages, sites)),
        "plc_wear_outages": sum(bool(o.fault and o.fault.is_wear) for o in peers),
        "sudden_outages": sum(o.cause is Cause.SUDDEN for o in outages),
        "slow_recoveries": len(slow_recoveries(sites)),
        "alarms": sum(event.alarm for site in sites for event in site.events),
        "nuisances": sum(len(site.nuisances) for site in sites),
    }


def _print_figures(sites: list[Site], years: float) -> None:
    groups = {name: [s for s in sites if s.arrangement == name] for name in _ARRANGEMENTS}
    columns = {name: figures(group) for name, group in ({"all": sites} | groups).items() if group}
    print(f"{'':42}" + "".join(f"{name:>17}" for name in columns))
    for row, label in _LABELS.items():
        print(f"{label:42}" + "".join(f"{column[row]:17,.0f}" for column in columns.values()))
    kinds = Counter(event.kind.value for site in sites for event in site.nuisances)
    rate = kinds.total() / (12 * years * len(sites))
    print(f"\nnuisance alarms in a station-month: {rate:.3f} {dict(kinds) or ''}")
    call_outs = (call_out for site in sites for call_out in site.station.truth.call_outs)
    if used := [call_out.life_used for call_out in call_outs if not call_out.fault]:
        least, median = min(used), statistics.median(used)
        print(f"life used by pumps retired unbroken: median {median:.0%}, least {least:.0%}")


def _print_outages(sites: list[Site]) -> None:
    lengths: dict[str, tuple[list[float], list[float]]] = {}
    for site in sites:
        for side, truth in enumerate((site.station.truth, site.peer)):
            for outage in truth.outages:
                told_apart = outage.fault and outage.cause is not Cause.NO_PUMP_LEFT
                kind = f"{outage.cause}, {outage.fault}" if told_apart else outage.cause
                lengths.setdefault(kind, ([], []))[side].append(outage.seconds)
    print(f"\n{'outages: count, median and longest':42}{'survd':>28}{'plain PLC':>28}")
    for kind, sides in sorted(lengths.items()):
        cells = (
            f"{len(side)}, {statistics.median(side):,.0f} s, {max(side):,.0f} s" if side else "0"
            for side in sides
        )
        print(f"{kind:42}" + "".join(f"{cell:>28}" for cell in cells))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--stations", type=int, default=102)
    parser.add_argument("--years", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if options.stations < 1 or not 0 < options.years <= 100:
        parser.error("give at least one station, and years above 0 and up to 100")
    started = time.process_time()
    sites = run(options.stations, options.years, options.seed)
    took = time.process_time() - started
    print(f"{options.stations * options.years:g} station-years in {took:.0f} s of CPU\n")
    _print_figures(sites, options.years)
    _print_outages(sites)


if __name__ == "__main__":
    main()
