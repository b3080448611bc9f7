"""Carry the roster over an edit of the plant file, which never moves the duty or frees a unit."""

from dataclasses import replace

from survd.control.state.roster import Roster
from survd.control.state.unit import RETIRED, Change, UnitState
from survd.errors import InputError
from survd.plant.schema import Plant

_IN_TWO_STEPS = "change only its name, load that, and then change its units"


def fit_roster(roster: Roster, plant: Plant) -> None:
    """Refuse a plant that contradicts the roster, which is then unchanged."""
    fitted = roster.copy()
    _follow_renamed_blocks(fitted, plant)
    _take_in_new_blocks(fitted, plant)
    _note_members(fitted, plant)
    vars(roster).update(vars(fitted))


def _follow_renamed_blocks(roster: Roster, plant: Plant) -> None:
    """A new block that has the units of one that has just gone is that block."""
    added = [name for name in plant.blocks if name not in (roster.members or roster.active)]
    gone = [name for name in roster.members or roster.active if name not in plant.blocks]
    for old in gone:
        heirs = [name for name in added if _is_same(roster, old, plant.blocks[name].units)]
        if len(heirs) == 1:
            if old in roster.open_commands:
                raise InputError(
                    f"blocks.{heirs[0]} has the units of {old!r}, which is being switched; "
                    "rename it once that switch has ended"
                )
            roster.rename_block(old, heirs[0])
            added.remove(heirs[0])
    for old in gone:
        if added and old in roster.active and (held := _worth_keeping(roster, old)):
            raise InputError(
                f"blocks.{added[0]} is new and {old!r} is gone, in which {held}. If it is the "
                f"same block, {_IN_TWO_STEPS}; if not, first load a file that has neither"
            )


def _is_same(roster: Roster, old: str, units: list[str]) -> bool:
    active, had = roster.active[old], set(roster.members.get(old, units))
    return active in units and (active == units[0] or had <= set(units) or had >= set(units))


def _worth_keeping(roster: Roster, block: str) -> str | None:
    """What would be lost if the block came back under another name."""
    units = roster.members.get(block)
    if not units:
        return None
    if locked := [unit for unit in units if unit in roster.locked_out]:
        return f"{locked[0]!r} is locked out"
    if block in roster.paused:
        return "switching is paused"
    moved = roster.held_by(block) != [units[0]] or block in roster.unknown
    return f"{units[0]!r} has been or is being switched out" if moved else None


def _take_in_new_blocks(roster: Roster, plant: Plant) -> None:
    holders: dict[str, str] = {}
    for name, block in plant.blocks.items():
        is_new = name not in roster.active
        for unit in block.units[:1] if is_new else roster.held_by(name):
            if unit not in block.units:
                raise InputError(
                    f"blocks.{name}.units lacks {unit!r}, which the stored state has in "
                    "service or being switched in; put it back in the list until another "
                    "unit has taken over (see `survd settle`)"
                )
            if (is_new and roster.unit(unit).state in RETIRED) or holders.setdefault(
                unit, name
            ) != name:
                raise InputError(
                    f"blocks.{name}.units: the stored state has {unit!r} used up or in "
                    "another block; put a free unit first"
                )
        first = roster.unit(active := roster.active.setdefault(name, block.units[0]))
        if is_new and first.changed is None:
            roster.units[active] = first = replace(first, running=True)
        if first.state is UnitState.READY or (first.state in RETIRED and name not in roster.trials):
            roster.move(active, Change.ENTER)
    # The unit of a block that has gone is a reserve for the others.
    in_service = {roster.active[name] for name in plant.blocks}
    for unit in {unit for block in plant.blocks.values() for unit in block.units} - in_service:
        if roster.unit(unit).state in (UnitState.IN_SERVICE, UnitState.PROVING):
            roster.move(unit, Change.STAND_DOWN)


def _note_members(roster: Roster, plant: Plant) -> None:
    """A block's next new name may be that of a locked-out unit which the file no longer lists."""
    listed = {unit for block in plant.blocks.values() for unit in block.units}
    known = {unit for units in roster.members.values() for unit in units}
    members = {}
    for name, block in plant.blocks.items():
        had, added = roster.members.get(name, ()), set(block.units) - known
        lost = [unit for unit in had if unit in roster.locked_out and unit not in listed]
        for unit in added if lost else ():
            note = "; ".join(filter(None, [f"it may be {lost[0]}", roster.locked_out[lost[0]]]))
            roster.locked_out.setdefault(unit, note)
        members[name] = (*block.units, *lost[len(added) :])
    roster.members = members
