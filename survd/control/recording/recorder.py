"""Follow the controller, and note each life's readings, forecasts and end.

Ends are read from the roster and not from events, so a restart or a standby node misses none.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from survd.arrays import Floats, Ints
from survd.control.controller import Controller
from survd.control.recording.life_record import (
    FORECAST_CELLS,
    FORECASTS,
    READING_CELLS,
    LifeFacts,
    Outcome,
    Rows,
    Series,
    opens_cell,
)
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import Command, EventKind, Samples
from survd.control.state.unit import RETIRED, Unit, UnitState
from survd.method.zones import Zone
from survd.prognosis.sample_batch import Batch
from survd.prognosis.tracker import SHORT_RECORD

_JITTER = 0.01  # of its age, by which a unit's age may go back in the same life
_ROWS_WAITING = 200_000
_AT_THE_END = 0.97  # of its age; a unit that has read well for longer did not end by failing


@dataclass
class News:
    """What has yet to be stored."""

    facts: dict[int, LifeFacts] = field(default_factory=dict)
    rows: list[Rows] = field(default_factory=list)
    # A life that was seen to have begun only later, and the one that has its first readings.
    inherits: list[tuple[LifeFacts, int]] = field(default_factory=list)
    dropped: list[int] = field(default_factory=list)  # lives that turned out to be none
    renamed: list[tuple[str, str]] = field(default_factory=list)  # blocks, from and to


class Recorder:
    def __init__(self, controller: Controller, unfinished: list[LifeFacts], skew: float) -> None:
        """`skew` turns the controller's clock into Unix time."""
        self._controller, self._skew = controller, skew
        self.lives = {life.unit: life for life in unfinished}  # the present one of each unit
        self._last_id = max((life.id for life in unfinished), default=0)
        self.news = News()
        self._commands: dict[str, Command] = {}
        self._lay_out()

    def _lay_out(self) -> None:
        self._layout = layout = self._controller.layout
        self._life, self._series = np.full((2, len(layout.channels)), -1.0)
        self._newest = np.full((3, len(layout.channels)), np.nan)  # time, value and lag
        self._has_life = np.zeros(len(layout.units), dtype=bool)
        self._forecast_age = np.zeros(len(layout.blocks))
        self._failing = np.full(len(layout.blocks), -1)  # the slot that is
        self._units: dict[str, Unit] = {}
        self._follow_renamed_blocks()
        for life in list(self.lives.values()):
            if (life.block, life.unit) in layout.slots:
                self._attach(life.unit, life.block)
                slot = layout.slots[life.block, life.unit]
                if life.failed_age is not None and life.recovered_age is None and not life.ended:
                    self._failing[layout.blocks[life.block]] = slot

    def _follow_renamed_blocks(self) -> None:
        """A block with no lives, whose unit served one that has gone, is that block."""
        known = {life.block for life in self.lives.values()}
        for block in self._layout.blocks.keys() - known:
            life = self.lives.get(self._controller.roster.active[block])
            if life and life.block not in self._layout.blocks:
                self.news.renamed.append((life.block, block))
                for name in [name for name, one in self.lives.items() if one.block == life.block]:
                    self._update(name, block=block)

    def hear(self, samples: Samples) -> None:
        """For samples that the tracker has just taken."""
        if not len(samples.channel):
            return
        if self._layout is not self._controller.layout:
            self._lay_out()
        channel, time, value, arrival = samples.select(np.lexsort((samples.time, samples.channel)))
        batch, tracker = Batch.of(channel), self._controller.monitor.tracker
        units = self._layout.channel_unit[batch.channels]
        for place in np.flatnonzero(~self._has_life[units]):
            name = self._layout.unit_names[units[place]]
            self._begin(name, arrival[batch.lasts[place]] + self._controller.roster.unit(name).idle)
        previous = np.roll(time, 1)
        previous[batch.firsts] = self._newest[0, batch.channels]
        rank = (tracker.count[batch.channels] - batch.counts)[batch.group] + batch.rank
        kept = opens_cell(time, previous, tracker.span[channel], READING_CELLS)
        table = np.array([time, value, arrival - time])
        self._newest[:, batch.channels] = table[:, batch.lasts]
        kept |= rank < SHORT_RECORD
        self._add(channel[kept], table[:, kept])

    def review(self, snapshot: Snapshot, skew: float) -> None:
        """After each evaluation."""
        if self._layout is not self._controller.layout:
            self._lay_out()
        roster, self._skew = self._controller.roster, skew
        if roster.units != self._units:
            for name, unit in roster.units.items():
                if unit is not self._units.get(name) and name in self._layout.units:
                    self._follow(name, unit, snapshot.time)
            self._units = dict(roster.units)
        self._commands = {command.source: command for command in roster.open_commands.values()}
        self._note_failures(snapshot)
        self._note_forecasts(snapshot)
        for block, reason in self._controller.dispatcher.due.items():
            life = self.lives.get(name := roster.active[block])
            if life and life.due_age is None:
                self._update(name, due_age=roster.unit(name).age(snapshot.time), due_reason=reason)

    def catch_up(self, now: float) -> None:
        """Note every present age and newest reading, for a record that is about to be closed."""
        for name in self.lives.keys() & self._layout.units.keys():
            self._update(name, age=self._controller.roster.unit(name).age(now))
        self._add(np.arange(len(self._life)), self._newest)

    def take_back(self, news: News) -> None:
        """It could not be stored, and the file may have been begun anew."""
        present = {life.id: life for life in self.lives.values()}
        self.news.facts = news.facts | self.news.facts | present
        self.news.inherits[:0] = news.inherits
        self.news.dropped[:0], self.news.renamed[:0] = news.dropped, news.renamed
        rows = Rows.joined(news.rows + self.news.rows)
        self.news.rows = [rows.where(np.arange(len(rows.life))[-_ROWS_WAITING:])]

    def drain(self) -> News:
        news, self.news = self.news, News()
        return news

    def _follow(self, name: str, unit: Unit, now: float) -> None:
        before = self.lives.get(name)
        if before and _has_new_life(unit, before):
            self._end(name, unit, now)
        if name not in self.lives:
            if not unit.running or unit.new_at is None:
                return
            self._begin(name, now)
            if before:
                self.news.inherits.append((self.lives[name], before.id))
        life, home = self.lives[name], self._controller.run_states.home(name)
        if not self._has_life[self._layout.units[name]] or (unit.running and home != life.block):
            self._attach(name, home)
        if unit.new_at is not None and life.new_at != unit.new_at:
            began = min(life.began, now + self._skew - unit.age(now))
            self._update(name, new_at=unit.new_at, began=began)
        self._update(name, age=unit.age(now))
        if unit.state in RETIRED and life.outcome is Outcome.RUNNING:
            self._retire(name, unit, now)
        elif unit.state not in RETIRED and life.outcome is not Outcome.RUNNING:
            self._update(name, outcome=Outcome.RUNNING, ended=None, reason=None)

    def _begin(self, name: str, now: float) -> None:
        unit, block = self._controller.roster.unit(name), self._controller.run_states.home(name)
        if name not in self.lives:
            self._last_id = max(self._last_id + 1, int(1000 * (now + self._skew)))
            age = 0.0 if unit.new_at is None else unit.age(now)
            life = LifeFacts(self._last_id, block, name, now + self._skew - age, unit.new_at, age)
            self.lives[name] = self.news.facts[life.id] = life
        self._attach(name, block)

    def _attach(self, name: str, block: str) -> None:
        """A shared reserve has channels in each of its blocks, and is recorded by one of them."""
        layout, life = self._layout, self.lives[name]
        own = [
            Series(key, parameter.unit, parameter.scale, parameter.offset)
            for key, parameter in layout.plant.blocks[block].parameters.items()
        ]
        series = tuple(dict.fromkeys([*life.series, *own]))
        self._update(name, block=block, series=series)
        self._life[layout.channels_of_unit(name)] = -1
        channels = layout.channels_of(block, name)
        self._life[channels], self._series[channels] = life.id, list(map(series.index, own))
        self._has_life[layout.units[name]] = True

    def _retire(self, name: str, unit: Unit, now: float) -> None:
        life, command = self.lives[name], self._commands.get(name)
        is_unasked = unit.state is UnitState.SPENT and not command and life.failed_age is None
        if is_unasked and self._controller.new_lives.was_just_renewed(name, now):
            self.news.dropped.append(life.id)  # what read as new was the unit that took its place
            self._let_go(name)
            return
        if unit.state is UnitState.REFUSED or self._controller.run_states.has_fault(
            life.block, name
        ):
            self._update(name, failed_age=life.age, recovered_age=None, tripped=True)
        outcome = Outcome.FAILED if _ended_failed(self.lives[name]) else Outcome.SWITCHED
        self._update(
            name, outcome=outcome, ended=now + self._skew, reason=command and command.reason
        )
        channels = self._layout.channels_of_unit(name)
        self._add(channels, self._newest[:, channels])

    def _end(self, name: str, unit: Unit, now: float) -> None:
        life, channels = self.lives[name], self._layout.channels_of_unit(name)
        self._add(channels, self._newest[:, channels])
        if life.outcome is Outcome.RUNNING:
            age = life.age if None in (unit.new_at, life.new_at) else _between(life, unit)
            self._update(name, age=age, ended=now + self._skew - unit.age(now))
            if life.due_age is not None and life.due_age > age:
                self._update(name, due_age=None, due_reason=None)
            failed = _ended_failed(self.lives[name])
            self._update(name, outcome=Outcome.FAILED if failed else Outcome.RENEWED)
        self._update(name, is_over=True)
        self._let_go(name)

    def _let_go(self, name: str) -> None:
        channels = self._layout.channels_of_unit(name)
        del self.lives[name]
        self._life[channels], self._newest[:, channels] = -1, np.nan
        self._has_life[self._layout.units[name]] = False
        self._failing[np.isin(self._failing, self._layout.channel_slot[channels])] = -1

    def _note_failures(self, snapshot: Snapshot) -> None:
        layout, slots = self._layout, snapshot.active_slots
        tripped = self._controller.alarms.blocks_with(EventKind.TRIP)
        is_failing = snapshot.slots.w[slots] == Zone.FAILED
        is_failing[[layout.blocks[name] for name in tripped if name in layout.blocks]] = True
        failing, before = np.where(is_failing, slots, -1), self._failing
        self._failing = failing
        for number in np.flatnonzero(failing != before):
            block, name = layout.slot_keys[slots[number]]
            age = self._controller.roster.unit(name).age(snapshot.time)
            if name in self.lives and is_failing[number]:
                self._update(name, failed_age=age, recovered_age=None, tripped=block in tripped)
            elif name in self.lives and before[number] == slots[number]:
                self._update(name, recovered_age=age)

    def _note_forecasts(self, snapshot: Snapshot) -> None:
        age, forecast = np.nan_to_num(snapshot.age), snapshot.forecast
        due = opens_cell(age, self._forecast_age, age, FORECAST_CELLS) & ~np.isnan(forecast.ta)
        self._forecast_age = age
        if not due.any():
            return
        keys = self._layout.slot_keys
        lives = [self.lives.get(keys[slot][1]) for slot in snapshot.active_slots[due].tolist()]
        ids = np.array([life and life.id for life in lives], dtype=float)
        clocks = np.array([life and life.new_at for life in lives], dtype=float) + age[due]
        ages = np.array([forecast.ta, forecast.ta_low, forecast.ta_high])[:, due]
        table = np.array(np.broadcast_arrays(ids, np.array(FORECASTS)[:, None], clocks, ages, 0))
        if (kept := ~np.isnan(clocks)).any():
            self.news.rows.append(Rows._make(table[:, :, kept].reshape(len(table), -1)))

    def _add(self, channels: Ints, table: Floats) -> None:
        if (kept := (self._life[channels] >= 0) & ~np.isnan(table[0])).any():
            own = channels[kept]
            self.news.rows.append(Rows(self._life[own], self._series[own], *table[:, kept]))

    def _update(self, name: str, **changes: Any) -> None:
        if math.isnan(changes.get("age", 0)):
            del changes["age"]
        if (life := replace(self.lives[name], **changes)) != self.lives[name]:
            self.lives[name] = self.news.facts[life.id] = life


def _has_new_life(unit: Unit, life: LifeFacts) -> bool:
    if life.new_at is None:
        return False
    return unit.new_at is None or _between(life, unit) > _JITTER * abs(life.age) + 1e-3


def _between(life: LifeFacts, unit: Unit) -> float:
    return (unit.new_at or 0) - (life.new_at or 0)


def _ended_failed(life: LifeFacts) -> bool:
    lasted = life.recovered_age is None or life.recovered_age >= _AT_THE_END * life.age
    return life.failed_age is not None and life.failed_age <= life.age + 1e-3 and lasted
