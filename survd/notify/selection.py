"""Which items this node sends. The leader speaks for the plant; others only when none can."""

from dataclasses import dataclass, replace

from survd.control.controller import Controller
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import WHOLE_PLANT, Event, EventKind
from survd.notify import news
from survd.notify.advice import advice
from survd.notify.alarm_rules import Alarm, AlarmRules
from survd.notify.item import Item, Tone
from survd.plant.schema import Notify


@dataclass(frozen=True)
class Role:
    leads: bool
    follows: bool  # another daemon is known to speak for the plant
    connected: bool


class Selection:
    def __init__(
        self, controller: Controller, rules: AlarmRules, notices: dict[str, float], now: float
    ) -> None:
        self._controller, self.rules, self.notices = controller, rules, notices
        self._leader_known_at, self._was_following = now, False

    def review(
        self,
        snapshot: Snapshot,
        events: list[Event],
        own_alarms: dict[Alarm, str],
        role: Role,
        plant_path: str,
        now: float,
    ) -> list[Item]:
        """`own_alarms` are the service's, and `events` all that came since the last review."""
        settings = self._controller.plant.notify or Notify()
        if role.leads or role.follows:
            self._leader_known_at, self._was_following = now, role.follows
        if role.leads:
            items = [
                *self._leaders_alarms(snapshot, events, own_alarms, role, now),
                *news.switches(self._controller, events, plant_path),
                *news.notices(self._controller, snapshot, settings.notice, self.notices),
            ]
        else:
            items = self._others_alarms(own_alarms, role, now)
        return [
            _with_advice(item, plant_path) for item in items if item.tone.group in settings.send
        ]

    def _leaders_alarms(
        self, snapshot: Snapshot, events: list[Event], own: dict[Alarm, str], role: Role, now: float
    ) -> list[Item]:
        earlier = {alarm: text for alarm, text in self.rules.open.items() if alarm.block}
        standing, passing = news.block_alarms(self._controller, snapshot, events, earlier)
        if not role.connected:  # nothing is heard, so nothing is known to have cleared
            standing = earlier | standing
        for event in events:
            if event.alarm and not event.block and event.text not in own.values():
                passing[Alarm(WHOLE_PLANT, event.kind, event.text)] = event.text
        return list(self.rules.review(standing | own, passing, now))

    def _others_alarms(self, own: dict[Alarm, str], role: Role, now: float) -> list[Item]:
        def of_kind(kind: EventKind) -> dict[Alarm, str]:
            return {alarm: text for alarm, text in own.items() if alarm.kind == kind}

        standing, etcd = of_kind(EventKind.DUPLICATE), self._controller.plant.etcd
        if role.follows:
            self.rules.forget(lambda alarm: alarm.kind not in (EventKind.DUPLICATE, EventKind.ETCD))
        else:
            standing |= self.rules.open
        if etcd and now - self._leader_known_at > etcd.lease:
            # The last leader has told of the broker. It may have gone with etcd's quorum.
            standing |= of_kind(EventKind.ETCD) if self._was_following else own
        return list(self.rules.review(standing, {}, now))


def _with_advice(item: Item, plant_path: str) -> Item:
    if item.advice or item.tone is Tone.CLEARED:
        return item
    return replace(item, advice=advice(item.kind, plant_path, item.block))
