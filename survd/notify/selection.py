"""Which items this node sends. The leader speaks for the plant; others only when none can."""

from dataclasses import dataclass

from survd.control.controller import Controller
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.messages import Event, EventKind
from survd.control.state.unit import RETIRED
from survd.notify import news
from survd.notify.advice import Shell, advised
from survd.notify.alarm_rules import Alarm, AlarmRules
from survd.notify.block_alarms import standing_alarms
from survd.notify.item import Item
from survd.plant.schema import Notify

_SILENCE = EventKind.STALE, EventKind.RESERVE_LOST  # which a broker's outage brings to every block
_AFTER_AN_OUTAGE = 30.0  # seconds, for the sensors to be heard again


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
        self._deaf_until = now

    def review(
        self,
        snapshot: Snapshot,
        events: list[Event],
        own_alarms: dict[Alarm, str],
        role: Role,
        shell: Shell,
        now: float,
    ) -> list[Item]:
        """`own_alarms` are the service's, and `events` all that came since the last review."""
        settings = self._controller.plant.notify or Notify()
        if role.leads or role.follows:
            self._leader_known_at, self._was_following = now, role.follows
        if role.leads:
            items = [
                *self._leaders_alarms(snapshot, events, own_alarms, role, now),
                *news.switches(events),
                *news.notices(self._controller, snapshot, settings.notice, self.notices),
            ]
        else:
            items = self._others_alarms(own_alarms, role, now)
        wanted = (item for item in items if item.tone.group in settings.send)
        return [advised(item, shell, self._spent_units(item.block)) for item in wanted]

    def _leaders_alarms(
        self, snapshot: Snapshot, events: list[Event], own: dict[Alarm, str], role: Role, now: float
    ) -> list[Item]:
        blocks = self._controller.layout.blocks
        self.rules.forget(lambda alarm: bool(alarm.block) and alarm.block not in blocks)
        earlier = {alarm: text for alarm, text in self.rules.open.items() if alarm.block}
        budgets = {Alarm(e.block, e.kind): e.text for e in events if e.kind is EventKind.BUDGET}
        standing = standing_alarms(self._controller, snapshot, earlier | budgets) | own
        if not role.connected:
            self._deaf_until = now + _AFTER_AN_OUTAGE
            standing = earlier | standing  # nothing is heard, so nothing is known to have cleared
        if now < self._deaf_until:  # the broker's alarm says it all
            standing = {a: t for a, t in standing.items() if a in earlier or a.kind not in _SILENCE}
        told = {(alarm.block, alarm.kind) for alarm in standing if alarm.block}
        passing = {
            Alarm(event.block, event.kind, event.text): event.text
            for event in events
            if event.alarm
            and not (event.kind in _SILENCE or (event.block, event.kind) in told)
            and event.text not in own.values()
        }
        return list(self.rules.review(standing, passing, now))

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

    def _spent_units(self, block: str) -> list[str]:
        settings, roster = self._controller.plant.blocks.get(block), self._controller.roster
        return [u for u in settings.units if roster.unit(u).state in RETIRED] if settings else []
