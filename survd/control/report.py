"""A snapshot as plain data: P(V), and for each block its figures and what will happen next."""

import math
from typing import Any

import numpy as np

from survd.arrays import Floats, known
from survd.control.controller import Controller
from survd.control.limits import Limits
from survd.control.outlook import outlook
from survd.control.roster import UnitState
from survd.control.snapshot import Snapshot
from survd.method.probability import plant_probability
from survd.method.zones import Zone

Document = dict[str, Any]


def report(controller: Controller, snapshot: Snapshot) -> Document:
    holders = controller.roster.holders(controller.plant)
    levels = _levels(controller.limits, snapshot.channels.nominal)
    blocks = {
        name: _block(controller, snapshot, name, holders, levels)
        for name in controller.plant.blocks
    }
    block_p = np.array([block["p"] for block in blocks.values()])
    return {"p": plant_probability(block_p), "blocks": blocks}


def _levels(limits: Limits, nominal: Floats) -> dict[str, Floats]:
    below, above = limits.side(nominal, -1), limits.side(nominal, 1)
    return {
        "b_low": limits.low,
        "d_low": below.reading(below.d),
        "c_low": below.reading(below.c),
        "c_high": above.reading(above.c),
        "d_high": above.reading(above.d),
        "b_high": limits.high,
    }


def _block(
    controller: Controller,
    snapshot: Snapshot,
    name: str,
    holders: dict[str, str],
    levels: dict[str, Floats],
) -> Document:
    layout, seats, forecast = controller.layout, snapshot.seats, snapshot.forecast
    block, index = controller.plant.blocks[name], layout.blocks[name]
    active, seat = controller.roster.active[name], snapshot.active_seats[index]
    states = controller.unit_states(name, seats, holders)
    reserves = [unit for unit in states if states[unit] in (UnitState.READY, UnitState.CLAIMED)]
    judged = seats.judged[seat]
    return {
        "active": active,
        "zone": Zone(seats.w[seat]).name.lower() if judged else None,
        "w": int(seats.w[seat]) if judged else None,
        "u": int(seats.u[seat]),
        "p": float(math.prod(seats.p[layout.seats[name, unit]] for unit in (active, *reserves))),
        "age": known(snapshot.age[index]),
        "ta": known(forecast.ta[index]),
        "ta_low": known(forecast.ta_low[index]),
        "ta_high": known(forecast.ta_high[index]),
        "tp": known(snapshot.plan.tp[index]),
        "policy": block.policy,
        "reserves": len(reserves),
        "units": {unit: state.value for unit, state in states.items()},
        "next": outlook(controller, snapshot, name, reserves[0] if reserves else None),
        "parameters": {
            key: _parameter(snapshot, layout.channels[name, active, key], parameter.unit, levels)
            for key, parameter in block.parameters.items()
        },
    }


def _parameter(snapshot: Snapshot, channel: int, unit: str, levels: dict[str, Floats]) -> Document:
    channels = snapshot.channels
    return {
        "mean": known(channels.mean[channel]),
        "sigma": known(channels.sigma[channel]),
        "shifted_mean": known(channels.shifted_mean[channel]),
        "mu": known(channels.mu[channel]),
        "nominal": known(channels.nominal[channel]),
        **{name: known(readings[channel]) for name, readings in levels.items()},
        "unit": unit,
        "fresh": bool(channels.fresh[channel]),
    }
