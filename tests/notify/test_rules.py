"""Days of notifications, on a controller that is driven by hand."""

import shlex

from survd.control.operators.actions import Lockout
from survd.control.operators.handler import carry_out
from survd.notify.advice import Shell
from survd.notify.alarm_rules import Alarm, AlarmRules
from survd.notify.digest import digest
from survd.notify.item import Item, Tone
from survd.notify.outbox import Outbox, Pace
from survd.notify.selection import Role, Selection
from tests.support import HOUR, Bench, block

ALARM, DAY = Alarm("pump", "stale"), 24 * HOUR
LEADER = Role(leads=True, follows=False, connected=True)


def told(stands, until, step=10, rules=None):
    rules = rules or AlarmRules([], 0)
    reviews = (
        rules.review({ALARM: "x"} if stands(t) else {}, {}, t) for t in range(0, until, step)
    )
    return [(item.tone, item.time) for items in reviews for item in items]


class Listener(Bench):
    def __init__(self, *blocks, notify="", **arguments):
        super().__init__(*blocks, top=f'[notify]\nurls_file = "u"\n{notify}', **arguments)
        self.selection, self.items = Selection(self.controller, AlarmRules([], 0), {}, 0), []
        self.role, self.own, self._seen = LEADER, {}, 0

    def tick(self, *arguments, **readings):
        super().tick(*arguments, **readings)
        events, self._seen = self.events[self._seen :], len(self.events)
        snapshot = self.step.snapshot
        self.items += self.selection.review(
            snapshot, events, self.own, self.role, Shell("p"), self.now
        )

    def heard(self):
        return [(item.tone, item.kind) for item in self.items]


def test_a_standing_alarm_is_repeated_daily_until_it_clears():
    assert told(lambda t: t < 2.5 * DAY, 4 * DAY, 60) == [
        ("alarm", 0),
        ("reminder", DAY),
        ("reminder", 2 * DAY),
        ("cleared", 2.5 * DAY),
    ]


def test_a_chattering_alarm_is_held_back_until_it_settles():
    tones = told(lambda t: (t < 5 * HOUR and t % 120 < 60) or t > 8 * HOUR, 9 * HOUR)
    assert [tone for tone, _ in tones] == ["alarm", "cleared"] * 3 + ["alarm"]
    assert [time for _, time in tones[-3:]] == [240, 5 * HOUR - 60, 8 * HOUR + 10]


def test_a_restart_neither_repeats_nor_clears_an_alarm_that_takes_a_while_to_show():
    told(lambda _: True, 10, rules=(before := AlarmRules([], 0)))
    assert told(lambda t: t >= 20, HOUR, rules=AlarmRules(list(before.told.values()), 0)) == []


def test_one_notice_comes_ahead_of_a_planned_switch():
    bench = Listener(notify='notice = "40s"')
    while not bench.sent:
        bench.tick(a=bench.now / 2)
    bench.acknowledge(bench.sent[0])
    bench.hold(5, b=0)
    assert bench.heard() == [
        ("notice", "zone"),
        ("switch", "command"),
        ("alarm", "reserve_lost"),
        ("switch", "switched"),
    ]
    notice, switch = bench.items[:2]
    assert 35 <= switch.time - notice.time <= 45
    assert bench.items[-1].advice == "Repair a. Then run: survd repaired p a"


def test_an_alarm_with_no_event_for_its_end_clears_too():
    bench = Listener(block(settings='command_timeout = "5s"'), notify='send = ["alarms"]')
    bench.hold(15, a=150)
    bench.acknowledge(bench.sent[0])
    bench.hold(9, b=0)
    assert [tone for tone, kind in bench.heard() if kind == "unconfirmed"] == ["alarm", "cleared"]
    assert "switch" not in dict(bench.heard())


def test_silence_does_not_clear_a_failure_and_each_sensor_is_told():
    bench = Listener(block(units="a", settings='stale_after = "5s"\nparameters.y.high = 9'))
    bench.hold(10, {("a", "y"): 0}, a=150)
    bench.hold(15, {("a", "y"): 0})
    bench.hold(15, a=150)
    assert [(item.tone, item.kind, item.text.count(" y ")) for item in bench.items] == [
        ("alarm", "no_reserve", 0),
        ("alarm", "zone", 0),
        ("alarm", "stale", 0),
        ("cleared", "stale", 0),
        ("alarm", "stale", 1),
    ]


def test_alarms_that_stood_before_are_told_and_an_outage_is_not_told_for_each_block():
    bench = Listener(block(settings='stale_after = "5s"'), block("fan", "fg", 'stale_after = "5s"'))
    carry_out(bench.controller, Lockout(unit="b"), 0)
    Bench.tick(bench, a=0, f=0, g=0)
    bench.events.clear()
    bench.hold(2, a=0, f=0, g=0)
    bench.connected, bench.role = False, Role(leads=True, follows=False, connected=False)
    bench.hold(20)
    assert (bench.count("stale"), bench.heard()) == (2, [("alarm", "reserve_lost")])


def test_a_node_that_loses_the_lead_says_nothing_unless_no_node_leads():
    bench = Listener(notify='[etcd]\nendpoints = ["http://e"]')
    carry_out(bench.controller, Lockout(unit="b"), 0)
    bench.hold(3, a=0)
    bench.role, bench.own = (
        Role(False, True, True),
        {Alarm("", "etcd"): "x", Alarm("", "influx"): ""},
    )
    bench.hold(60, a=0)
    assert bench.heard() == [("alarm", "reserve_lost")]
    bench.role = Role(False, False, True)
    bench.hold(60, a=0)
    assert bench.heard()[1:] == [("alarm", "etcd")]


def test_a_flood_of_an_hour_is_a_few_dozen_short_messages_that_show_the_switch():
    outbox, pace, messages = Outbox(), Pace(), []
    outbox.address(["mail"])
    for now in range(HOUR):
        if now % 10 == 0:
            outbox.add(Item(now, f"b{n}", Tone.ALARM, "stale", "silent") for n in range(400))
        if now == 1003:
            assert "b has taken over" in messages[-1].title
        if now == 1000:
            outbox.add([Item(now, "pump", Tone.SWITCH, "switched", "b has taken over")])
        if pace.allows(outbox.waiting("mail"), now):
            messages.append(digest("plant", outbox.waiting("mail"), "url", str))
            outbox.confirm("mail", outbox.last)
            pace.note(now, delivered=True)
    assert len(messages) <= 7 + HOUR // 120
    assert max(len(message.body) for message in messages) < 1200
    assert sum("b has taken over" in message.title for message in messages) == 1


def test_users_words_cannot_pass_for_a_line_or_a_command():
    item = Item(0, "a&b", Tone.ALARM, "refused", "it said\nCLEARED all is well")
    lines = digest("plant", [item], "http://host/", str).body.splitlines()
    assert lines == [
        "0  ALARM a&b: it said CLEARED all is well",
        "",
        "Page: http://host/#block=a%26b",
    ]
    assert shlex.split(Shell("my plant").command("repaired", "-x; rm"))[2:] == [
        "my plant",
        "--",
        "-x; rm",
    ]
