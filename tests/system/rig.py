"""Equipment that fails when told to, obeys commands, and notes every one that it should not get."""

import json
import threading
import time

import paho.mqtt.client as paho


class Rig:
    def __init__(self, broker, units_by_block, delay=lambda: 0):
        self.active = {name: units[0] for name, units in units_by_block.items()}
        self.failed, self.faults, self.commands = set(), [], {}
        self.failures = self.switches = self.repeats = self.epoch = 0
        self.on_command = self.on_answer = lambda: None
        self.answering = True
        self._delay, self._moving, self._done, self._confirmed = delay, {}, set(), set()
        self._lock, self._stopping = threading.RLock(), threading.Event()
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe(
            [("survd/test/command/+", 1), ("survd/test/event", 1)]
        )
        client.on_message = lambda _, __, message: self._hear(message)
        client.reconnect_delay_set(1, 1)
        client.connect("127.0.0.1", broker.port)
        client.loop_start()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def kill(self):
        self._stopping.set()
        self._thread.join()
        self._client.disconnect()
        self._client.loop_stop()

    def fail(self, block):
        with self._lock:
            self.failures += self.active[block] not in self.failed
            self.failed.add(self.active[block])

    def _hear(self, message):
        document = json.loads(message.payload)
        if document["block"] not in self.active:
            return
        with self._lock:
            if "id" in document:
                self._obey(document)
            elif document["kind"] == "switched":
                for key in self._done:
                    command = self.commands[key]
                    # A repaired unit can take over again, so the event must be the newer.
                    if (
                        command["block"] == document["block"]
                        and command["issued"] < document["time"]
                    ):
                        self._confirmed.add(key)

    def _obey(self, command):
        key, block = command["id"], command["block"]
        if command["epoch"] < self.epoch:
            self.faults.append(f"from a deposed leader: {command}")
        self.epoch = max(self.epoch, command["epoch"])
        if first := self.commands.get(key):
            self.repeats += 1
            if key in self._confirmed:
                self.faults.append(f"sent again after its confirmation: {command}")
            if any(command[field] != first[field] for field in ("sequence", "from", "to")):
                self.faults.append(f"changed under its id: {command}")
            if key in self._done:
                self._answer(key)
            return
        moving = [self.commands[other] for other in self._moving]
        if command["from"] != self.active[block] or block in [c["block"] for c in moving]:
            self.faults.append(f"doubled: {command}")
        elif command["from"] not in self.failed:
            self.faults.append(f"needless: {command}")
        if command["to"] in {*self.failed, *self.active.values(), *(c["to"] for c in moving)}:
            self.faults.append(f"to an unfit unit: {command}")
        self.commands[key], self._moving[key] = command, time.monotonic() + self._delay()
        self.on_command()

    def _answer(self, key):
        if self.answering:
            topic = f"survd/test/ack/{self.commands[key]['block']}"
            self._client.publish(topic, json.dumps({"id": key, "status": "done"}), 1)
            self.on_answer()

    def _run(self):
        while not self._stopping.wait(0.05):
            with self._lock:
                for key in [key for key, due in self._moving.items() if due <= time.monotonic()]:
                    del self._moving[key]
                    self.active[self.commands[key]["block"]] = self.commands[key]["to"]
                    self._done.add(key)
                    self.switches += 1
                    self._answer(key)
                for unit in self.active.values():
                    value = 150 if unit in self.failed else 0
                    self._client.publish(f"survd/test/telemetry/{unit}/x", str(value))
