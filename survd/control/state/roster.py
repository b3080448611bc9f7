"""Which unit is where, and what operators have ordered: all that must outlast a restart.

Every table holds immutable values, so a store can find what has changed by comparing.
"""

import copy
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from survd.control.state.messages import WHOLE_PLANT, Acknowledgement, Command, Reason
from survd.control.state.unit import Change, Unit

_NEW_UNIT = Unit()


@dataclass(frozen=True)
class Pause:
    note: str
    until: float | None = None


@dataclass(frozen=True)
class GivenUp:
    """A command that ended with its target not in service."""

    id: str
    target: str
    done: bool = False  # it has since been reported done, so the target may be in service


class Stage(StrEnum):
    ORDERED = "ordered"
    BESIDE = "beside"  # on trial while the old unit still runs
    CLEARED = "cleared"  # the old unit may stop, but the rest of the trial is to come
    PASSED = "passed"
    ALONE = "alone"  # on trial in service
    FAILED = "failed"


@dataclass(frozen=True)
class Trial:
    """A switch that is not complete until a reserve has proved itself."""

    unit: str
    stage: Stage
    reason: Reason
    fallback: str | None  # the old unit, unless it had failed
    while_running: bool
    cause: str = ""  # of its failure


@dataclass(frozen=True)
class Tuned:
    """A setting that an operator has overridden, and what the plant file said at the time."""

    value: str | float
    instead_of: str | float


@dataclass
class Roster:
    """It may name blocks and units that have since left the plant file; they stay as they are."""

    epoch: int = 0
    sequence: int = 0
    shift: float = 0.0  # how far its instants have been moved in all, from clock to clock
    # By block.
    active: dict[str, str] = field(default_factory=dict)
    members: dict[str, tuple[str, ...]] = field(default_factory=dict)  # in the last plant file
    signals: dict[str, dict[str, bool]] = field(default_factory=dict)  # what they last said
    trials: dict[str, Trial] = field(default_factory=dict)
    open_commands: dict[str, Command] = field(default_factory=dict)
    given_up: dict[str, tuple[GivenUp, ...]] = field(default_factory=dict)
    unknown: dict[str, str] = field(default_factory=dict)  # why its position is unknown
    last_switch: dict[str, float] = field(default_factory=dict)
    automatic_switches: dict[str, tuple[float, ...]] = field(default_factory=dict)
    paused: dict[str, Pause] = field(default_factory=dict)  # also WHOLE_PLANT
    tuned_d: dict[str, Tuned] = field(default_factory=dict)
    tuned_kp: dict[str, Tuned] = field(default_factory=dict)
    # By unit.
    units: dict[str, Unit] = field(default_factory=dict)
    renewed: dict[str, float] = field(default_factory=dict)  # when its tracking last began anew
    locked_out: dict[str, str] = field(default_factory=dict)  # the operator's note

    def copy(self) -> "Roster":
        return Roster(**{name: copy.copy(table) for name, table in vars(self).items()})

    def shifted(self, seconds: float) -> "Roster":
        """The same facts, for a clock that is so much ahead."""
        moved = self.copy()
        moved.shift += seconds
        moved.units = {name: unit.shifted(seconds) for name, unit in self.units.items()}
        for table in (moved.last_switch, moved.renewed):
            table |= {name: instant + seconds for name, instant in table.items()}
        for block, instants in self.automatic_switches.items():
            moved.automatic_switches[block] = tuple(instant + seconds for instant in instants)
        for block, pause in self.paused.items():
            moved.paused[block] = replace(pause, until=pause.until and pause.until + seconds)
        for block, command in self.open_commands.items():
            issued, expires = command.issued + seconds, command.expires + seconds
            moved.open_commands[block] = replace(command, issued=issued, expires=expires)
        return moved

    def begin_epoch(self, epoch: int) -> None:
        """Open commands keep their ids, and go on under the new epoch."""
        self.epoch = epoch
        self.open_commands |= {b: replace(c, epoch=epoch) for b, c in self.open_commands.items()}

    def pause_of(self, block: str) -> Pause | None:
        return self.paused.get(block) or self.paused.get(WHOLE_PLANT)

    def held_by(self, block: str) -> list[str]:
        """The unit in service, and the one being switched in."""
        command = self.open_commands.get(block)
        return [self.active[block], *([command.target] if command else [])]

    def holder_among(self, blocks: list[str], unit: str) -> str | None:
        return next((block for block in blocks if unit in self.held_by(block)), None)

    def answered_by(self, ack: Acknowledgement) -> Command | None:
        """The open command that `ack` answers. None for a repeat or a stranger's."""
        command = self.open_commands.get(ack.block)
        return command if command and command.id == ack.id else None

    def unit(self, name: str) -> Unit:
        return self.units.get(name, _NEW_UNIT)

    def move(self, name: str, change: Change) -> None:
        self.units[name] = self.unit(name).after(change)

    def given_up_by(self, ack: Acknowledgement) -> GivenUp | None:
        """The command that `ack` reports done, though it had been given up."""
        given_up = self.given_up.get(ack.block, ()) if ack.done else ()
        return next((one for one in given_up if one.id == ack.id and not one.done), None)

    def concerns(self, ack: Acknowledgement) -> bool:
        return bool(self.answered_by(ack) or self.given_up_by(ack))

    def rename_block(self, old: str, new: str) -> None:
        """It must have no open command, as that names the block in its topic."""
        for table in (
            *(self.active, self.members, self.signals, self.trials, self.given_up, self.unknown),
            *(self.last_switch, self.automatic_switches, self.paused, self.tuned_d, self.tuned_kp),
        ):
            _rename(table, old, new)


def _rename(table: dict[str, Any], old: str, new: str) -> None:
    table.pop(new, None)
    if old in table:
        table[new] = table.pop(old)
