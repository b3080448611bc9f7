"""A survd service in the machine, as systemd and its HTTP routes show it."""

from tests.box.machine import eventually


class Unit:
    def __init__(self, machine, name="survd", port=9470):
        self.name, self._machine, self._port = name, machine, port

    def show(self, key):
        return self._machine.run(f"systemctl show --value -p {key} {self.name}").strip()

    def journal(self):
        return self._machine.run(f"journalctl --no-pager -o short-monotonic -u {self.name}")

    def start_seconds(self):
        began, ready = (
            self.show(f"{at}TimestampMonotonic") for at in ("InactiveExit", "ActiveEnter")
        )
        return (int(ready) - int(began)) / 1e6

    def status(self):
        return self._machine.get(self._port, "/api/status")

    def block(self, name="filter"):
        return self.status()["blocks"][name]

    def events(self, kind):
        events = self._machine.get(self._port, "/api/events", limit=10_000)["events"]
        return [event for event in events if event["kind"] == kind]

    def online(self):
        eventually(lambda: self.show("ActiveState") == "active" and self.status()["connected"])
        return self
