"""The alarms that stand in a block, named as the events that raise them."""

from survd.control.controller import Controller
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import EventKind
from survd.control.switching.holds import Hold


def block_alarms(controller: Controller, snapshot: Snapshot, name: str) -> list[str]:
    channels = controller.layout.channels_of(name, controller.roster.active[name])
    hold = controller.dispatcher.holds.get(name)
    standing = {
        EventKind.UNCONFIRMED: name in controller.roster.unknown,
        EventKind.NO_RESERVE: hold is Hold.NO_RESERVE,
        EventKind.HELD: hold not in (None, Hold.NO_RESERVE),
        EventKind.STALE: any(snapshot.overdue[channels].tolist()),
        EventKind.FROZEN: any(snapshot.frozen[channels].tolist()),
    }
    kinds = [*(kind for kind, stands in standing.items() if stands), *controller.alarms.of(name)]
    return [kind.value for kind in kinds]
