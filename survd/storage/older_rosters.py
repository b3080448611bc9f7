"""Read the rosters of earlier formats, as plain tables in today's.

Format 1 had an SQL table for each kind of fact. Up to format 2, and to format 1 in etcd, a block
had the clock, and only its unit in service ran on it.
"""

import sqlite3
from typing import Any

Tables = dict[str, Any]

FORMAT_1_TABLES = ("counters", "blocks", "retired", "open_commands")
_COMMAND = "id", "epoch", "sequence", "block", "source", "target", "reason", "issued", "expires"
_OF_BLOCK_CLOCKS = "in_service_since", "stopped_since", "idle", "retired", "served", "outcomes"


def read_format_1(database: sqlite3.Connection) -> Tables:
    ((epoch, sequence),), blocks, retired, commands = (
        database.execute(f"SELECT * FROM {table}").fetchall() for table in FORMAT_1_TABLES
    )
    opened = [dict(zip(_COMMAND, row, strict=True)) for row in commands]
    return with_unit_clocks(
        {
            "epoch": int(epoch),
            "sequence": int(sequence),
            "active": {block: unit for block, unit, _ in blocks},
            "in_service_since": {block: since for block, _, since in blocks if since is not None},
            "retired": dict(retired),
            "open_commands": {command["block"]: command for command in opened},
        }
    )


def with_unit_clocks(tables: Tables) -> Tables:
    """The unit in service takes over its block's clock, so its stored trend goes on."""
    since, stopped, idle, retired, served, outcomes = (tables.get(n, {}) for n in _OF_BLOCK_CLOCKS)
    units: dict[str, Tables] = {unit: {"state": state} for unit, state in retired.items()}
    for unit, age in served.items():
        units.setdefault(unit, {}).update(changed=0.0, new_at=-age)
    for block, unit in tables.get("active", {}).items():
        units[unit] = {
            "state": "in_service",
            "running": block not in stopped,
            "changed": stopped.get(block),
            "idle": idle.get(block, 0.0),
            "new_at": since.get(block),
        }
    doubted = tables.get("unknown", {}).keys() - tables.get("open_commands", {}).keys()
    given_up = {
        block: [{"id": last["id"], "target": last["target"], "done": block in doubted}]
        for block, last in outcomes.items()
        if not last["done"]
    }
    kept = {name: table for name, table in tables.items() if name not in _OF_BLOCK_CLOCKS}
    return kept | {"units": units, "given_up": given_up}
