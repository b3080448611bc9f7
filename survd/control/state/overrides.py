"""An operator's d and kp, laid over the plant file's."""

from survd.control.state.roster import Roster, Tuned
from survd.plant.quantities import Deviation, parse_deviation
from survd.plant.schema import Block, Plant


def tune(roster: Roster, name: str, written: Block, d: Deviation | None, kp: float | None) -> None:
    """With neither setting, clear both."""
    for key, value, table in (("d", d, roster.tuned_d), ("kp", kp, roster.tuned_kp)):
        if value == getattr(written, key) or (d, kp) == (None, None):
            table.pop(name, None)
        elif value is not None:
            table[name] = Tuned(_plain(value), _plain(getattr(written, key)))


def tuned(plant: Plant, roster: Roster) -> Plant:
    """The plant in force. An override lapses once the file gives another value than it did."""
    blocks = dict(plant.blocks)
    for key, table in (("d", roster.tuned_d), ("kp", roster.tuned_kp)):
        for name in table.keys() & blocks.keys():
            if table[name].instead_of != _plain(getattr(blocks[name], key)):
                del table[name]
                continue
            value = parse_deviation(table[name].value) if key == "d" else table[name].value
            blocks[name] = blocks[name].model_copy(update={key: value})
    return plant.model_copy(update={"blocks": blocks})


def _plain(setting: Deviation | float) -> str | float:
    if isinstance(setting, Deviation):
        return str(setting) if setting.unit else setting.amount
    return setting
