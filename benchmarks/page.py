"""What the page and /metrics cost a daemon of 1,000 blocks, next to GET /api/status.

Times are CPU time, the median of nine requests. A stall is the longest that any of them keeps the
loop from anything else, which is how long it could delay a decision.
"""

import asyncio
import gc
import json
import statistics
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from survd.control.state.messages import Samples
from survd.daemon.node import Node
from survd.files.plant import PlantFile
from survd.plant.fields import Address
from survd.plant.parse import parse_plant
from survd.web.server import serve
from survd.web.sockets import listening

_BLOCKS, _SAMPLES, _ROUNDS = 1000, 60, 9


class Cost(NamedTuple):
    cpu: float
    stall: float
    body: bytes


def wearing_plant(folder: Path) -> Node:
    tables = "".join(
        f'[blocks.b{n}]\nunits = ["a{n}", "r{n}"]\nfeeds = ["b{(n + 1) % _BLOCKS}"]\n'
        'stale_after = "1h"\nparameters.x = { nominal = 0, high = 100 }\n'
        for n in range(_BLOCKS)
    )
    plant = parse_plant(f'name = "bench"\nstate_dir = "."\n{tables}')
    node = Node(PlantFile(plant, folder), request_cycle=lambda: None, on_event=lambda _: None)
    channels, random = 2 * np.arange(_BLOCKS), np.random.default_rng(1)
    worn = random.uniform(0, 30, _BLOCKS)
    for sample in range(_SAMPLES):
        when = np.full(_BLOCKS, node.clock.now() - 60 * (_SAMPLES - sample))
        values = random.normal(worn * sample / _SAMPLES, 0.5)
        node.controller.observe(Samples(channels, when, values, when))
    return node


async def cost(address: Address, path: str) -> Cost:
    async def get() -> bytes:
        reader, writer = await asyncio.open_connection(*address)
        writer.write(f"GET {path} HTTP/1.0\r\n\r\n".encode())
        head, _, body = (await reader.read()).partition(b"\r\n\r\n")
        writer.close()
        assert b" 200 " in head, head
        return body

    began, request, turns = time.process_time(), asyncio.create_task(get()), [time.thread_time()]
    while not request.done():
        await asyncio.wait([request], timeout=1e-4)
        turns.append(time.thread_time())
    return Cost(time.process_time() - began, float(np.diff(turns).max()), request.result())


async def measure(node: Node, address: Address) -> dict[str, list[Cost]]:
    costs = {"page, on opening": [await cost(address, "/page/overview")]}
    seen = json.loads(costs["page, on opening"][0].body)
    for _ in range(_ROUNDS):
        await asyncio.sleep(0.25)
        await node.cycle()
        paths = {
            "page, each second": f"/page/overview?edition={seen['edition']}"
            f"&revision={seen['revision']}&block=b500",
            "page, a preview": "/page/preview?block=b500&kp=0.8",
            "/metrics": "/metrics",
            "/api/status": "/api/status",
        }
        for name, path in paths.items():
            costs.setdefault(name, []).append(await cost(address, path))
        seen = json.loads(costs["page, each second"][-1].body)
    return costs


async def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        node = wearing_plant(Path(folder))
        await node.cycle()
        gc.freeze()  # as the service does
        with listening(Address("127.0.0.1", 0)) as sockets:
            async with serve(sockets, "127.0.0.1", node):
                costs = await measure(node, Address(*sockets[0].getsockname()))
        node.persistence.close()
    peer = statistics.median(each.cpu for each in costs["/api/status"])
    print(f"{'':<24}{'CPU':>9}{'of status':>11}{'stall':>10}{'size':>10}")
    for name, taken in costs.items():
        cpu = statistics.median(each.cpu for each in taken)
        stall, size = max(each.stall for each in taken), len(taken[-1].body)
        times = f"{cpu * 1e3:6.0f} ms{cpu / peer:11.2f}{stall * 1e3:7.1f} ms"
        print(f"{name:<24}{times}{size / 1e3:7.0f} kB")


if __name__ == "__main__":
    asyncio.run(main())
