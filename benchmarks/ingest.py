"""What telemetry and history cost to take in, each beside a peer that only parses.

python -m benchmarks.ingest
"""

import csv
import json
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import chain as chain_of
from pathlib import Path

import numpy as np

from benchmarks.load import BLOCKS, Message, messages
from benchmarks.plants import chain
from survd.control.controller import Controller
from survd.daemon.clock import Clock
from survd.daemon.inbox import Inbox
from survd.daemon.pace import Pace
from survd.files.history import read_history
from survd.plant.parse import parse_plant
from survd.telemetry.sparkplug.payloads import decode
from tests.telemetry.edge import Edge
from tests.telemetry.wire import NOW, Wire, new_intake

_DEVICES, _METRICS, _SPARKPLUG_SECONDS = 50, 20, 300


def cpu(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def least_cpu(work: Callable[[], object]) -> float:
    """Of three runs, as other work on the machine can only add."""
    return min(cpu(work) for _ in range(3))


def through_inbox(sent: list[Message]) -> float:
    """CPU seconds from the payloads to the trackers, as in the daemon."""
    plant = parse_plant(f'name = "test"\n{chain(BLOCKS)}')

    def take_in(inbox: Inbox) -> None:
        for topic, payload in sent:
            inbox.on_telemetry(topic, payload, retained=False)
        inbox.hand_over(leading=True)
        assert not inbox.counts()["rejected"], inbox.counts()

    clock = Clock(0.0)
    inboxes = (Inbox(Controller(plant), clock, Pace(clock.now, lambda: None)) for _ in range(3))
    return min(cpu(partial(take_in, inbox)) for inbox in inboxes)


def batches() -> None:
    for name, lines in (("JSON", False), ("line protocol", True)):
        small, large = (messages(BLOCKS, n, time.time() - 60, lines=lines) for n in (30, 300))
        cost = through_inbox(large)
        print(
            f"Batches of 300 in {name}: {300 * BLOCKS / cost:,.0f} samples/s, tracking included; "
            f"{cost / through_inbox(small):.1f} times the cost of batches of 30"
        )
        if not lines:
            peer = least_cpu(partial(_parse_all, large))
            print(f"  {cost / peer:.1f} times the cost of json.loads")


def _parse_all(sent: list[Message]) -> None:
    for _, payload in sent:
        json.loads(payload)


def sparkplug() -> None:
    """A node of 50 devices, each of which sends its 20 metrics by alias once a second."""
    address = "{{ group = 'works', node = 'plc', device = '{{unit}}', metric = 'm{}' }}".format
    parameters = "".join(
        f"parameters.m{n} = {{ nominal = 10, high = 100, sparkplug = {address(n)} }}\n"
        for n in range(_METRICS)
    )
    blocks = "".join(f"[blocks.b{n}]\nunits = ['u{n}']\n{parameters}" for n in range(_DEVICES))
    plant, noise = parse_plant(f'name = "test"\n{blocks}'), np.random.default_rng(1)
    edge, names = Edge(wire := Wire(plant=plant)), [f"m{n}" for n in range(_METRICS)]
    sent = [[*edge.births(**{f"u{n}": dict.fromkeys(names, 10.0) for n in range(_DEVICES)})]]
    for _ in range(_SPARKPLUG_SECONDS):
        wire.now += 1
        values = noise.normal(10, 1, (_DEVICES, _METRICS)).tolist()
        rows = (dict(zip(names, row, strict=True)) for row in values)
        sent.append([edge.data(f"u{n}", **row) for n, row in enumerate(rows)])
    count = len(sent) * _DEVICES * _METRICS

    def take_in() -> None:
        intake = new_intake(Controller(plant))
        for second, messages_then in enumerate(sent):
            for payload, topic in messages_then:
                intake.receive(topic, payload, False, NOW + second)
            intake.flush()
        assert intake.counters.accepted == count, intake.counters.rejected

    def decode_only() -> None:
        for payload, _ in chain_of(*sent):
            _ = [(one.alias, one.double_value) for one in decode(payload).metrics]

    cost = least_cpu(take_in)
    print(
        f"Sparkplug, {_METRICS} aliases a message: {count / cost:,.0f} samples/s, tracking "
        f"included; {cost / least_cpu(decode_only):.1f} times the cost of protobuf alone"
    )


def history(folder: Path) -> None:
    plant, path, costs = parse_plant(f'name = "test"\n{chain(1)}'), folder / "history.csv", []

    def parse_only() -> None:
        with path.open(newline="") as file:
            rows = csv.reader(file)
            next(rows)
            _ = [(float(at), unit, float(x)) for at, unit, x in rows]

    for count in (50_000, 500_000):
        values = np.random.default_rng(1).normal(10, 1, count)
        path.write_text(
            "time,unit,x\n" + "".join(f"{n},u{n // 5000},{x:.4f}\n" for n, x in enumerate(values))
        )
        costs.append(least_cpu(lambda: read_history(path, plant)))
    print(
        f"History: {count / costs[1]:,.0f} rows/s, {costs[1] / least_cpu(parse_only):.1f} times "
        f"the cost of csv.reader; ten times the rows cost {costs[1] / costs[0]:.1f} times as much"
    )


def main() -> None:
    batches()
    sparkplug()
    with tempfile.TemporaryDirectory() as folder:
        history(Path(folder))


if __name__ == "__main__":
    main()
