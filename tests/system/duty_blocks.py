"""A block in each situation of duty and standby, for the tests of what people see."""

from tests.support import block
from tests.system.servers import wait_for

NOTE = '<img src=x onerror=alert(1)> "seal" \\ [change]'


def _pumps(name, settings, count=2):
    units = [f"{name}-{letter}" for letter in "abc"[:count]]
    return block(name, units, f'standby = "idle"\n{settings}', "nominal = 100, low = 60")


_SIGNALLED = "running_when = { coast = 0, settle = 0 }\nstart_time = 0\n"
BLOCKS = {
    "lost": _pumps("lost", "available_when = {}", count=3),
    "healthy": _pumps("healthy", 'age = "1234h"\nrotate_every = "168h"'),
    "assisted": _pumps("assisted", _SIGNALLED + "assist = true"),
    "tripped": _pumps("tripped", 'fault_when = {}\ncommand_timeout = "1h"'),
    "proving": _pumps("proving", 'prove = true\nstart_time = "1h"', count=3),
    "inhibited": _pumps("inhibited", 'inhibit_when = { topic = "tank" }\nstart_time = 0'),
    "unguarded": _pumps("unguarded", _SIGNALLED),
}


def bring_about(daemon, spy, names=tuple(BLOCKS)):
    """Put each block in the situation of its name."""

    def say(unit, **values):
        spy.publish(f"telemetry/{unit}", values)

    def until(name, is_so, reading=100):
        def reads_on():
            say(f"{name}-a", x=reading)
            return is_so(daemon.block(name))

        wait_for(reads_on)

    def healthy():
        until("healthy", lambda entry: entry["zone"] == "normal")

    def assisted():
        say("assisted-a", running=True)
        until("assisted", lambda entry: entry["zone"] == "normal")
        say("assisted-b", running=True)
        until("assisted", lambda entry: len(entry["running"]) == 2)

    def tripped():
        say("tripped-a", fault=True)
        until("tripped", lambda entry: "trip" in entry["alarms"], reading=0)

    def proving():
        daemon.act("rotate", block="proving")
        command = wait_for(lambda: spy.documents("command/proving"))[0]
        spy.publish("ack/proving", {"id": command["id"], "status": "done"})
        wait_for(lambda: daemon.block("proving")["units"]["proving-b"] == "proving")

    def inhibited():
        until("inhibited", lambda entry: entry["zone"] == "normal")
        spy.publish("tank", {"inhibit": True}, root="")
        until("inhibited", lambda entry: "inhibited" in entry["alarms"])

    def unguarded():
        say("unguarded-a", running=False)
        wait_for(lambda: daemon.block("unguarded")["next"]["action"] == "stopped")
        spy.publish("telemetry/unguarded-a", [{"x": 0}] * 5)
        until("unguarded", lambda entry: "unguarded" in entry["alarms"])

    def lost():
        say("lost-a", available=True)
        say("lost-b", available=False)
        daemon.act("lockout", unit="lost-c", reason=NOTE)
        until("lost", lambda entry: entry["zone"] and "reserve_lost" in entry["alarms"])

    for step in (healthy, assisted, tripped, proving, inhibited, unguarded, lost):
        if step.__name__ in names:
            step()
