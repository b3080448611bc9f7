"""Read a store of format 1, which had a table for each kind of fact and kept Unix time."""

import sqlite3
from dataclasses import replace

from survd.control.state.messages import Command, Reason
from survd.control.state.roster import Roster, UnitState

TABLES = ("counters", "blocks", "retired", "open_commands")


def read(database: sqlite3.Connection) -> Roster:
    ((epoch, sequence),), blocks, retired, commands = (
        database.execute(f"SELECT * FROM {table}").fetchall() for table in TABLES
    )
    opened = (Command(*row) for row in commands)
    return Roster(
        epoch=int(epoch),
        sequence=int(sequence),
        active={block: unit for block, unit, _ in blocks},
        in_service_since={block: float(since) for block, _, since in blocks if since is not None},
        retired={unit: UnitState(state) for unit, state in retired},
        open_commands={c.block: replace(c, reason=Reason(c.reason)) for c in opened},
    )
