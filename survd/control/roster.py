"""Which unit is where: all that the controller must remember across a restart."""

from dataclasses import dataclass, field
from enum import StrEnum

from survd.control.messages import Acknowledgement, Command
from survd.errors import InputError
from survd.plant.model import Plant


class UnitState(StrEnum):
    IN_SERVICE = "in_service"
    READY = "ready"
    CLAIMED = "claimed"  # the target of this block's open command
    TAKEN = "taken"  # in service in another block, or claimed by one
    WORN = "worn"
    STALE = "stale"
    SPENT = "spent"
    REFUSED = "refused"


@dataclass
class Roster:
    """It may name blocks and units that have since left the plant file; they stay as they are."""

    epoch: int = 0
    sequence: int = 0
    active: dict[str, str] = field(default_factory=dict)  # block → unit
    in_service_since: dict[str, float] = field(default_factory=dict)  # block → instant of age 0
    retired: dict[str, UnitState] = field(default_factory=dict)  # unit → spent or refused
    open_commands: dict[str, Command] = field(default_factory=dict)  # by block

    def holders(self, plant: Plant) -> dict[str, str]:
        """Unit → the block that has it in service or has claimed it."""
        commands = (self.open_commands[b] for b in plant.blocks if b in self.open_commands)
        claimed = {command.target: command.block for command in commands}
        return claimed | {self.active[block]: block for block in plant.blocks}

    def answered_by(self, ack: Acknowledgement) -> Command | None:
        """The open command that `ack` answers. None for a repeat or a stranger's."""
        command = self.open_commands.get(ack.block)
        return command if command and command.id == ack.id else None

    def fit_to(self, plant: Plant) -> None:
        """Take in blocks that are new. Refuse a plant that contradicts what is remembered."""
        holders: dict[str, str] = {}
        for name, block in plant.blocks.items():
            held = [self.active.setdefault(name, block.units[0])]
            held += [self.open_commands[name].target] if name in self.open_commands else []
            for unit in held:
                if unit not in block.units:
                    raise InputError(
                        f"blocks.{name}.units lacks {unit!r}, which the stored state has in "
                        "service or being switched in; put it back in the list"
                    )
                if unit in self.retired or holders.setdefault(unit, name) != name:
                    raise InputError(
                        f"blocks.{name}.units: the stored state has {unit!r} used up or in "
                        "another block; put a free unit first"
                    )
