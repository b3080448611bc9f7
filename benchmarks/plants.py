"""Large plants to measure with: blocks in a chain, each with a reserve and one drifting sensor."""

import numpy as np

from survd.arrays import Floats
from survd.control.controller import Controller
from survd.control.state.messages import Samples
from survd.plant.parse import parse_plant


def chain(blocks: int, links: int = 1, parameters: int = 1) -> str:
    """The blocks' TOML. Each feeds the `links` blocks after it."""
    sensors = "".join(
        f"parameters.x{n or ''} = {{ nominal = 0, high = 100 }}\n" for n in range(parameters)
    )
    return "".join(
        f'[blocks.b{n}]\nunits = ["u{n}", "r{n}"]\nswitch_time = "1s"\n{sensors}'
        f"feeds = {[f'b{fed}' for fed in range(n + 1, min(n + 1 + links, blocks))]}\n"
        for n in range(blocks)
    )


class Wearing:
    """A controller whose units in service reach their limits at 1.5 to 6 times `span`."""

    def __init__(self, blocks: int, span: float, links: int = 1) -> None:
        self.controller = Controller(parse_plant(f'name = "bench"\n{chain(blocks, links)}'))
        channels = self.controller.layout.channels
        self._channels = np.array([channels[f"b{n}", f"u{n}", "x"] for n in range(blocks)])
        self._born = np.zeros(blocks)
        self._random = np.random.default_rng(1)
        self._rates = 100 / (span * self._random.uniform(1.5, 6, blocks))

    def samples(self, times: Floats) -> Samples:
        values = np.maximum(times[:, None] - self._born, 0) * self._rates
        values += self._random.normal(0, 1, values.shape)
        time = np.repeat(times, len(self._channels))
        return Samples(np.tile(self._channels, len(times)), time, values.ravel(), time)

    def renew(self, block: str, now: float) -> None:
        """Follow a switch."""
        layout, unit = self.controller.layout, self.controller.roster.active[block]
        number = layout.blocks[block]
        self._channels[number], self._born[number] = layout.channels[block, unit, "x"], now

    def feed(self, times: Floats) -> None:
        for part in np.array_split(times, -(-len(times) * len(self._channels) // 50_000)):
            if len(part):
                self.controller.observe(self.samples(part))
