"""Simulated telemetry for 1,000 blocks, and the processes that take it in.

python -m benchmarks.load PORT SECONDS
"""

import json
import math
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.system.servers import Daemon, InfluxDb, Mosquitto, Process

BLOCKS = 1000
RATE = 5000  # messages a second
ROOT = "survd/test"

Message = tuple[str, bytes]


def messages(
    count: int,
    batch: int,
    start: float,
    *,
    rate: float = RATE,
    drift: float = 0.2,
    lines: bool = False,
) -> list[Message]:
    """For each block in turn, `batch` samples that `drift` so much a second: JSON, or `lines`."""
    noise, made = np.random.default_rng(1).normal(0, 1, (count, batch)), []
    for number in range(count):
        ages = (number // BLOCKS * batch + np.arange(batch)) * BLOCKS / rate
        samples = zip((start + ages).tolist(), (noise[number] + ages * drift).tolist(), strict=True)
        records = [{"time": at, "x": round(x, 3)} for at, x in samples]
        if lines:
            text = "".join(f"m,host=plc x={r['x']} {int(r['time'] * 1e9)}\n" for r in records)
        else:
            text = json.dumps(records if batch > 1 else records[0])
        made.append((f"{ROOT}/telemetry/u{number % BLOCKS}", text.encode()))
    return made


def publish(port: int, sent: list[Message], rate: float = RATE, bursts: float = 100) -> int:
    """At QoS 0, in so many `bursts` a second. Packets made by hand take little of the CPU."""
    step = math.ceil(rate / bursts)
    bodies = [len(topic).to_bytes(2) + topic.encode() + payload for topic, payload in sent]
    packets = [b"\x30" + _length(len(body)) + body for body in bodies]
    with socket.create_connection(("127.0.0.1", port)) as link:
        link.sendall(b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00")
        link.recv(4)
        started = time.monotonic()
        for first in range(0, len(packets), step):
            time.sleep(max(started + first / rate - time.monotonic(), 0))
            link.sendall(b"".join(packets[first : first + step]))
    return len(sent)


def _length(size: int) -> bytes:
    return bytes([size]) if size < 128 else bytes([size % 128 + 128]) + _length(size // 128)


class Site(NamedTuple):
    folder: Path
    broker: Mosquitto
    influx: InfluxDb
    stack: ExitStack

    def daemon(self, blocks: str, top: str = "") -> Daemon:
        influx = f'url = "{self.influx.url}"'
        daemon = Daemon(self.folder, blocks, self.broker.url, top, influx=influx, tick="1s")
        self.stack.callback(daemon.kill)
        return daemon.start().online()

    def module(self, name: str, *arguments: object) -> Process:
        process = Process(self.folder, name, sys.executable, "-m", name, *arguments)
        self.stack.callback(process.kill)
        return process.start()


@contextmanager
def site() -> Iterator[Site]:
    """Real mosquitto and InfluxDB. Whatever is started there ends with it."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = Mosquitto(folder, "allow_anonymous true\nset_tcp_nodelay true")
        for server in (broker, influx := InfluxDb(folder)):
            stack.callback(server.kill)
            server.start()
        yield Site(folder, broker, influx, stack)


if __name__ == "__main__":
    publish(int(sys.argv[1]), messages(RATE * int(sys.argv[2]), 1, time.time()))
