"""Take a change of duty that others have made into the roster."""

import numpy as np

from survd.control.running.run_states import RunStates
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.event_queue import EventQueue
from survd.control.state.messages import Event, EventKind
from survd.control.state.roster import Roster
from survd.control.switching.positions import Positions
from survd.control.switching.switchover import Switchovers, Trigger
from survd.control.switching.trips import Trips
from survd.method.zones import Zone


class Adoption:
    def __init__(
        self,
        states: RunStates,
        roster: Roster,
        positions: Positions,
        trips: Trips,
        switchovers: Switchovers,
        events: EventQueue,
    ) -> None:
        self._states, self._layout, self._roster = states, states.layout, roster
        self._positions, self._trips = positions, trips
        self._switchovers, self._events = switchovers, events

    def review(self, snapshot: Snapshot, *, connected: bool) -> bool:
        """Return whether any duty has changed."""
        can_ask = connected and self._layout.plant.mode == "auto"
        beyond = np.flatnonzero(
            snapshot.plan.due & (snapshot.slots.w[snapshot.active_slots] == Zone.FAILED)
        )
        self._positions.failed = {
            *self._trips.causes,
            *(self._layout.block_names[n] for n in beyond),
        }
        found = self._positions.adoptions(snapshot.time, can_ask=can_ask)
        blocks = [block for block in found if self._switchovers.allows(block, Trigger.SETTLE)]
        for block in blocks:
            self._adopt(block, found[block], snapshot)
        return bool(blocks)

    def _adopt(self, block: str, unit: str, snapshot: Snapshot) -> None:
        old, number, now = self._roster.active[block], self._layout.blocks[block], snapshot.time
        worn = snapshot.plan.due[number] or snapshot.slots.worn[snapshot.active_slots[number]]
        alarmed, faulty = block in self._trips.causes, self._states.has_fault(block, old)
        if faulty and not alarmed:
            self._events.add(Event(now, block, EventKind.TRIP, f"{old} reports a fault", True))
        self._switchovers.settle(
            block, unit, now, spends=bool(worn or alarmed or faulty), seen=True
        )
        self._positions.changing.discard(block)
        seen_by = "relays" if self._layout.plant.blocks[block].relays else "running signals"
        text = f"the {seen_by} show that {unit} has taken over from {old}"
        self._events.add(Event(now, block, EventKind.ADOPTED, text))
