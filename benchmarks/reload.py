"""How long a reload keeps the daemon's loop from its sockets, beside the same work done on it.

python -m benchmarks.reload [BLOCKS]
"""

import asyncio
import gc
import itertools
import logging
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.plants import chain
from survd.daemon.node import Node
from survd.daemon.reloading import beside_the_loop
from survd.files.plant import load_plant


async def measure(path: Path) -> None:
    load = partial(load_plant, path, to_run=True)
    node = Node(load(), request_cycle=lambda: None, on_event=lambda _: None)
    await node.cycle()
    gc.freeze()

    async def reload() -> float:
        """For how long decisions wait."""
        await asyncio.wait([reading := asyncio.create_task(beside_the_loop(load))])
        read = time.monotonic()
        await node.reload(reading)
        return time.monotonic() - read

    reloading, turns = asyncio.create_task(reload()), [time.monotonic()]
    while not reloading.done():
        await asyncio.wait([reloading], timeout=0.01)
        turns.append(time.monotonic())
    stall = max(later - earlier for earlier, later in itertools.pairwise(turns))

    began, file = time.monotonic(), load()
    node.controller.configure(file.plant, file.models)
    node.inbox.reconfigure()
    await node.cycle()
    inline = time.monotonic() - began
    print(f"a reload takes {turns[-1] - turns[0]:.1f} s, and its longest stall {stall:.2f} s")
    print(f"decisions wait for the last {reloading.result():.2f} s")
    print(f"on the loop it stalls for {inline:.1f} s, which is {inline / stall:.0f} times as long")


if __name__ == "__main__":
    logging.disable()
    blocks = int(sys.argv[1]) if sys.argv[1:] else 50_000
    with tempfile.TemporaryDirectory() as folder:
        top = 'name = "bench"\nstate_dir = "."\ndefaults.stale_after = "1h"\n'
        (plant := Path(folder, "plant.toml")).write_text(top + chain(blocks, links=0))
        asyncio.run(measure(plant))
