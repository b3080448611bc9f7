"""The alarms that stand in the blocks, in words.

They are read from the controller's state and not from its events, since no event tells of one that
stood before `[notify]` was set or this node led, nor of the end of most.
"""

import numpy as np

from survd.control.controller import Controller
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import EventKind
from survd.control.switching.holds import Hold
from survd.method.zones import Zone
from survd.notify.alarm_rules import Alarm

_SILENCES = {
    EventKind.STALE: "no telemetry for {2} of {1}; it is not being guarded",
    EventKind.FROZEN: "{2} of {1} is frozen at one value; it is not being guarded",
}


def standing_alarms(
    controller: Controller, snapshot: Snapshot, earlier: dict[Alarm, str]
) -> dict[Alarm, str]:
    """One of the `earlier` stands on for as long as its end cannot be seen."""
    layout, roster = controller.layout, controller.roster
    standing = {
        Alarm(block, kind): controller.alarms.of(block)[kind]
        for kind in EventKind
        for block in controller.alarms.blocks_with(kind)
    }
    for block in roster.unknown:
        standing[Alarm(block, EventKind.UNCONFIRMED)] = "it is not known which unit is in service"
    for block, hold in controller.dispatcher.holds.items():
        if hold is not Hold.UNABLE:  # the service has an alarm of its own for this
            kind = EventKind.NO_RESERVE if hold is Hold.NO_RESERVE else EventKind.HELD
            why = controller.dispatcher.due[block].in_words
            text = f"{roster.active[block]} needs replacing ({why}), but {hold.in_words}"
            standing[Alarm(block, kind)] = text
    for kind, flags in (EventKind.STALE, snapshot.overdue), (EventKind.FROZEN, snapshot.frozen):
        for key in map(layout.channel_keys.__getitem__, np.flatnonzero(flags)):
            alarm = Alarm(key[0], kind, key[2])
            standing[alarm] = earlier.get(alarm) or _SILENCES[kind].format(*key)
    for alarm in earlier.keys() - standing.keys():
        if alarm.block in layout.blocks and _may_stand(alarm, controller, snapshot):
            standing[alarm] = earlier[alarm]
    return {alarm: text for alarm, text in standing.items() if alarm.block in layout.blocks}


def _may_stand(alarm: Alarm, controller: Controller, snapshot: Snapshot) -> bool:
    layout, block = controller.layout, alarm.block
    number, unit = layout.blocks[block], controller.roster.active[block]
    match alarm.kind:
        case EventKind.BUDGET:
            return block in controller.roster.paused
        case EventKind.STALE if (key := (block, unit, alarm.subject)) in layout.channels:
            # A start or a reload begins the wait afresh, but only a reading ends the alarm.
            return snapshot.counting[number] and not snapshot.channels.fresh[layout.channels[key]]
        case EventKind.NO_RESERVE | EventKind.HELD:
            # With no readings that count no switch is due, but nothing has been mended either.
            is_fresh = snapshot.channels.fresh[layout.channels_of(block, unit)].all()
            is_worn = snapshot.slots.w[snapshot.active_slots[number]] != Zone.NORMAL
            return bool(not is_fresh if snapshot.counting[number] else is_worn)
    return False
