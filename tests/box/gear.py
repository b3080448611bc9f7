"""Filters and their switchgear. They live on the host, so no power cut erases what they heard."""

import contextlib
import json
import threading

from tests.box.machine import eventually

_HEALTHY, _CLOGGED = 100, 700


class Gear:
    def __init__(self, machine, **in_service):
        """The unit in service, by block."""
        self.in_service, self.failed = in_service, set()
        self.commands, self.faults = {}, []  # by id; what it should never have been sent
        self.obeying = True  # or else it only takes note
        self.heard, self.answered, self.confirmed = (threading.Event() for _ in range(3))
        self._machine, self._done, self._confirmed = machine, set(), set()
        machine.run("""
            cp /mnt/today/tests/box/wiring/box-gear.service /etc/systemd/system
            systemctl enable --now box-gear
        """)
        self.connect()

    def connect(self):
        """After each boot."""
        threading.Thread(
            target=self._listen, args=[self._machine.ports["gear"]], daemon=True
        ).start()

    def fail(self, block="filter"):
        for moment in (self.heard, self.answered, self.confirmed):
            moment.clear()
        self.failed.add(self.in_service[block])

    def wait_until_settled(self, survd, block="filter"):
        """Until a sound unit is in service, and survd knows which and has its readings."""

        def settled():
            assert not self.faults
            entry, unit = survd.block(block), self.in_service[block]
            return unit not in self.failed and (entry["active"], entry["zone"]) == (unit, "normal")

        eventually(settled)

    def _listen(self, port):
        with contextlib.suppress(OSError), port.makefile() as lines:
            for line in lines:
                if line.endswith("\n"):  # a cut can tear the last one
                    topic, _, payload = line.strip().partition(" ")
                    self._hear(port, topic, payload)

    def _hear(self, port, topic, payload):
        if topic == "tick":
            for unit in self.in_service.values():
                reading = _CLOGGED if unit in self.failed else _HEALTHY
                _publish(port, "sensors", f"telemetry/{unit}", {"pressure_drop": reading})
        elif "id" in (document := json.loads(payload)):
            self._take_note(document)
            if self.obeying:
                self._obey(port, document)
        elif document["kind"] == "switched":
            self._confirmed |= self._done
            self.confirmed.set()

    def _take_note(self, command):
        if first := self.commands.get(command["id"]):
            if command["id"] in self._confirmed:
                self.faults.append(f"sent again after its confirmation: {command}")
            if any(command[key] != first[key] for key in ("epoch", "sequence", "from", "to")):
                self.faults.append(f"changed under its id: {command}")
            return
        # No unit is repaired, so each leaves service once.
        if any(other["from"] == command["from"] for other in self.commands.values()):
            self.faults.append(f"doubled: {command}")
        elif command["from"] not in self.failed:
            self.faults.append(f"needless: {command}")
        if any(_rank(other) >= _rank(command) for other in self.commands.values()):
            self.faults.append(f"out of sequence: {command}")
        self.commands[command["id"]] = command
        self.heard.set()

    def _obey(self, port, command):
        self.in_service[command["block"]] = command["to"]
        self._done.add(command["id"])
        answer = {"id": command["id"], "status": "done"}
        _publish(port, "switchgear", f"ack/{command['block']}", answer)
        self.answered.set()


def _rank(command):
    return command["epoch"], command["sequence"]


def _publish(port, user, topic, document):
    port.sendall(f"{user} survd/station/{topic} {json.dumps(document)}\n".encode())
