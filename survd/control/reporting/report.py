"""A snapshot as plain data: P(V), and for each block its figures and what will happen next."""

from dataclasses import asdict
from functools import cached_property

import numpy as np

from survd.arrays import Bools, Floats, known
from survd.control.controller import Controller
from survd.control.reporting.block_alarms import block_alarms
from survd.control.reporting.json_documents import Document
from survd.control.reporting.next_action import next_action
from survd.control.sensing.obstacles import Obstacle
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import EventKind
from survd.control.state.unit import UnitState
from survd.method.zones import Zone
from survd.prognosis.risk import wear_out_chance, with_sudden_failure


class Report:
    """The plant's figures are worked out at once, and a block's entry only when it is asked for.

    It holds until the controller's next evaluation.
    """

    def __init__(self, controller: Controller, snapshot: Snapshot) -> None:
        self._controller, self.snapshot = controller, snapshot
        self.layout = layout = controller.layout
        slots, active = snapshot.slots, snapshot.active_slots
        self._reserves = controller.reserves(snapshot)
        self._reserve_counts = self._reserves.counts()
        self._troubles = controller.unit_troubles(snapshot, self._reserves)
        self._running = controller.run_states.clocks.running.copy()
        self._silent = layout.any_per_block(snapshot.overdue | snapshot.frozen | snapshot.unguarded)
        self._silent |= self._with_alarm(EventKind.UNGUARDED, EventKind.INHIBITED)
        self._tripped = tripped = self._with_alarm(EventKind.TRIP)
        self._w = np.where(tripped, Zone.FAILED, slots.w[active])
        # Silence is never health: it voids a normal zone, and any p below that of an unseen unit.
        self._zoned = tripped | slots.judged[active] & ~(self._silent & (self._w == Zone.NORMAL))
        p = slots.p.copy()
        p[active] = np.maximum(
            p[active], np.maximum(self._silent * controller.monitor.rated_p, tripped)
        )
        self._block_p = self._reserves.together(p)
        failure = layout.structure.assess(self._block_p)
        self._plant_p, self._importance = failure.top, failure.criticality
        self._unit_risk = self._risk_per_slot(p)
        self._block_risk = self._reserves.together(self._unit_risk)
        self._summary = np.array([self._zoned, self._w, slots.u[active], snapshot.stopped])

    @property
    def is_void(self) -> bool:
        """Whether a reload has come since. Its blocks can then no longer be asked for."""
        return self.layout is not self._controller.layout

    def plant(self) -> Document:
        risk = self.layout.structure.assess(self._block_risk).top
        return {"p": self._plant_p, "risk": risk, "horizon": self.layout.plant.horizon}

    def document(self) -> Document:
        blocks = {name: self.block(name) for name in self._controller.plant.blocks}
        return {**self.plant(), "blocks": blocks}

    def changed_since(self, earlier: "Report") -> Bools:
        """Per block, whether its zone, its u or the state of one of its units is different."""
        moved = np.bincount(self.layout.slot_block, self._states_differ(earlier))
        changed: Bools = (moved > 0) | (self._summary != earlier._summary).any(axis=0)
        return changed

    def block(self, name: str) -> Document:
        controller, snapshot = self._controller, self.snapshot
        layout, roster = controller.layout, controller.roster
        slots, forecast = snapshot.slots, snapshot.forecast
        block, index = controller.plant.blocks[name], layout.blocks[name]
        active, slot = roster.active[name], int(snapshot.active_slots[index])
        w = int(self._w[index]) if self._zoned[index] else None
        states = self._reserves.states(name)
        reserve = next((unit for unit in states if states[unit] is UnitState.READY), None)
        if (reason := controller.dispatcher.due.get(name)) and reason.is_sudden:
            reserve = reserve or self._reserves.last_resort(name)
        numbers = {unit: layout.units[unit] for unit in states}
        recommended = controller.recommendations.get(name)
        trouble = "it has tripped" if self._tripped[index] else "it has failed"
        failure = {active: trouble} if w == Zone.FAILED else {}
        overrides = {"d": roster.tuned_d, "kp": roster.tuned_kp}
        return {
            "active": active,
            "zone": None if w is None else Zone(w).name.lower(),
            "w": w,
            "u": round(float(slots.u[slot])),
            "p": float(self._block_p[index]),
            "risk": float(self._block_risk[index]),
            "unit_risk": float(self._unit_risk[slot]),
            "horizon": controller.plant.horizon,
            "importance": known(self._importance[index]),
            "age": known(snapshot.age[index]),
            "ta": known(forecast.ta[index]),
            "ta_low": known(forecast.ta_low[index]),
            "ta_high": known(forecast.ta_high[index]),
            "tp": known(snapshot.plan.tp[index]),
            "forecast": forecast.origin(index),
            "policy": block.policy,
            "d": str(block.d),
            "kp": block.kp,
            "tuned": [key for key, table in overrides.items() if name in table],
            "recommended": recommended and asdict(recommended),
            "paused": roster.pause_of(name) is not None,
            "alarms": block_alarms(controller, snapshot, name),
            "reserves": int(self._reserve_counts[index]),
            "units": {unit: state.value for unit, state in states.items()},
            "unit_ages": {unit: known(snapshot.unit_ages[n]) for unit, n in numbers.items()},
            "unit_troubles": failure | self._troubles.of(name),
            "running": [unit for unit, number in numbers.items() if self._running[number]],
            "rotation_in": known(np.maximum(snapshot.rotation_in[index], 0)),
            "next": next_action(controller, snapshot, name, reserve),
            "parameters": {
                key: self._parameter(layout.channels[name, active, key], parameter.unit)
                for key, parameter in block.parameters.items()
            },
        }

    def _with_alarm(self, *kinds: EventKind) -> Bools:
        numbers, found = self.layout.blocks, np.zeros(len(self.layout.blocks), dtype=bool)
        names = (name for kind in kinds for name in self._controller.alarms.blocks_with(kind))
        found[[numbers[name] for name in names if name in numbers]] = True
        return found

    def _states_differ(self, earlier: "Report") -> Bools:
        started_or_stopped = (self._running != earlier._running)[self.layout.slot_unit]
        differ: Bools = (self._reserves.codes != earlier._reserves.codes) | started_or_stopped
        return differ

    def _risk_per_slot(self, p: Floats) -> Floats:
        """The chance of being beyond a limit now, wearing out or breaking within the horizon."""
        snapshot, horizon = self.snapshot, self.layout.plant.horizon
        forecast, active, chance = snapshot.forecast, snapshot.active_slots, p.copy()
        left, earliest, latest = (
            age - snapshot.age for age in (forecast.ta, forecast.ta_low, forecast.ta_high)
        )
        chance[active] = np.maximum(p[active], wear_out_chance(left, earliest, latest, horizon))
        rate = self._controller.monitor.sudden_rate[self.layout.slot_block]
        return with_sudden_failure(chance, rate, horizon)

    def _parameter(self, channel: int, unit: str) -> Document:
        figures = {name: known(values[channel]) for name, values in self._channel_figures.items()}
        parameter = self.layout.channel_keys[channel][2]
        return {
            **figures,
            "unit": unit,
            "fresh": bool(self.snapshot.channels.fresh[channel]),
            "corrected_to": self._point_of(channel),
            "note": Obstacle(self.snapshot.obstacle[channel]).words(parameter),
        }

    def _point_of(self, channel: int) -> dict[str, float | None] | None:
        """The operating point that a channel's mean is for."""
        monitor = self._controller.monitor
        if not monitor.corrector or (row := monitor.load_settings.row_of[channel]) < 0:
            return None
        conditions = monitor.load_settings.conditions[row]
        return {
            self.layout.channel_keys[condition][2]: known(value)
            for condition, value in zip(conditions, monitor.corrector.target[row], strict=True)
            if condition >= 0
        }

    @cached_property
    def _channel_figures(self) -> dict[str, Floats]:
        channels, limits = self.snapshot.channels, self._controller.limits
        below, above = limits.side(channels.nominal, -1), limits.side(channels.nominal, 1)
        return {
            "mean": channels.mean,
            "raw_mean": channels.raw_mean,
            "sigma": channels.sigma,
            "shifted_mean": channels.shifted_mean,
            "mu": channels.mu,
            "nominal": channels.nominal,
            "b_low": limits.low,
            "d_low": below.reading(below.d),
            "c_low": below.reading(below.c),
            "c_high": above.reading(above.c),
            "d_high": above.reading(above.d),
            "b_high": limits.high,
        }
