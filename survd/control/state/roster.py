"""Which unit is where, and what operators have ordered: all that must outlast a restart.

Every table holds immutable values, so a store can find what has changed by comparing.
"""

import copy
from dataclasses import dataclass, field, replace
from enum import StrEnum

from survd.control.state.messages import WHOLE_PLANT, Acknowledgement, Command
from survd.errors import InputError
from survd.plant.schema import Plant


class UnitState(StrEnum):
    IN_SERVICE = "in_service"
    READY = "ready"
    CLAIMED = "claimed"  # the target of this block's open command
    TAKEN = "taken"  # in service in another block, or claimed by one
    WORN = "worn"
    STALE = "stale"
    SPENT = "spent"
    REFUSED = "refused"
    LOCKED_OUT = "locked_out"


@dataclass(frozen=True)
class Pause:
    note: str
    until: float | None = None


@dataclass(frozen=True)
class Outcome:
    """How a block's last command ended."""

    id: str
    target: str
    done: bool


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
    # By block.
    active: dict[str, str] = field(default_factory=dict)
    in_service_since: dict[str, float] = field(default_factory=dict)  # on the block's own clock
    stopped_since: dict[str, float] = field(default_factory=dict)
    idle: dict[str, float] = field(default_factory=dict)  # the length of all earlier stops
    open_commands: dict[str, Command] = field(default_factory=dict)
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    unknown: dict[str, str] = field(default_factory=dict)  # why its position is unknown
    last_switch: dict[str, float] = field(default_factory=dict)
    automatic_switches: dict[str, tuple[float, ...]] = field(default_factory=dict)
    paused: dict[str, Pause] = field(default_factory=dict)  # also WHOLE_PLANT
    tuned_d: dict[str, Tuned] = field(default_factory=dict)
    tuned_kp: dict[str, Tuned] = field(default_factory=dict)
    # By unit.
    retired: dict[str, UnitState] = field(default_factory=dict)  # spent or refused
    served: dict[str, float] = field(default_factory=dict)  # its age on leaving service
    renewed: dict[str, float] = field(default_factory=dict)  # when its tracking last began anew
    locked_out: dict[str, str] = field(default_factory=dict)  # the operator's note

    def copy(self) -> "Roster":
        return Roster(**{name: copy.copy(table) for name, table in vars(self).items()})

    def shifted(self, seconds: float) -> "Roster":
        """The same facts, for a clock that is so much ahead."""
        moved = self.copy()
        for table in (
            moved.in_service_since,
            moved.stopped_since,
            moved.last_switch,
            moved.renewed,
        ):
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

    def concerns(self, ack: Acknowledgement) -> bool:
        """Whether it answers the open command, or says that one which was given up is done."""
        last = self.outcomes.get(ack.block)
        contradicts = last is not None and last.id == ack.id and ack.done and not last.done
        return contradicts or self.answered_by(ack) is not None

    def fit_to(self, plant: Plant) -> None:
        """Take in blocks that are new. Refuse, unchanged, a plant that contradicts the roster."""
        new = {name: b.units[0] for name, b in plant.blocks.items() if name not in self.active}
        holders: dict[str, str] = {}
        for name, block in plant.blocks.items():
            for unit in [new[name]] if name in new else self.held_by(name):
                if unit not in block.units:
                    raise InputError(
                        f"blocks.{name}.units lacks {unit!r}, which the stored state has in "
                        "service or being switched in; put it back in the list until another "
                        "unit has taken over (see `survd settle`)"
                    )
                if (name in new and unit in self.retired) or holders.setdefault(unit, name) != name:
                    raise InputError(
                        f"blocks.{name}.units: the stored state has {unit!r} used up or in "
                        "another block; put a free unit first"
                    )
        self.active |= new
