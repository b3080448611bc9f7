"""A system's elements and stocks as arrays, for running many histories at once."""

from collections import defaultdict
from enum import IntEnum

import numpy as np

from survd.arrays import Floats
from survd.reliability.distributions import Distribution, constant_rate, typical_rate
from survd.reliability.system import System

_QUANTILES = np.r_[np.linspace(1, 0.04, 49), np.geomspace(0.03, 1e-13, 80)]


class Cause(IntEnum):
    """Why an element is down at a given moment."""

    NONE = 0
    REPLACING = 1
    DEAD = 2  # it failed when there was no spare
    INITIAL = 3
    TRIGGER = 4  # it fails at that very moment


class Equipment:
    """`stock` gives each element's stock. The last stock is empty, and stands for none."""

    def __init__(self, system: System, mission: float) -> None:
        self.system, self.mission = system, mission
        elements, stocks = system.elements, list(system.stocks)
        self.size = len(elements)
        self.members = [np.array(members) for members in system.stocks.values()]
        self.stock = np.array([stocks.index(e.stock) if e.stock else len(stocks) for e in elements])
        self.spares = np.array([stock.spares for stock in stocks] + [0], dtype=float)
        laws = (stock.replacement for stock in stocks)
        self.outages = [Outage(law, mission) if law else None for law in laws]
        self.recovers = np.array([element.recovers for element in elements])
        self.initial = np.array([element.initial for element in elements])
        self.idle_nodes = np.array(
            [n for n in sorted(system.idle_nodes) if n < self.size and elements[n].life], dtype=int
        )

        # Row 0 is for the original and row 1 for a spare. A rate is NaN if it changes with age.
        spares = [(e.stock and e.stock.spare_life) or e.life for e in elements]
        lives = [element.life for element in elements], spares
        self.rates = np.array([[constant_rate(life) for life in row] for row in lives])
        self.ageing: dict[Distribution, list[int]] = defaultdict(list)
        for number, element in enumerate(elements):
            if element.life and not element.is_memoryless:
                self.ageing[element.life].append(number)

        typical = np.array([[typical_rate(life) for life in row] for row in lives]).max(axis=0)
        typical = np.maximum(typical, [1 / (e.replace_at or np.inf) for e in elements])
        is_endless = np.array([e.stock.is_endless if e.stock else e.is_renewed for e in elements])
        wanted = np.bincount(self.stock, typical * mission * ~is_endless, len(self.spares))
        endless = (typical * mission)[is_endless].sum()
        self.replacements = float(np.minimum(wanted, self.spares).sum() + endless)  # roughly
        self.upkeep = _upkeep(system)

        # The rate at which each stock is drawn on while all is well. A cold reserve may be called.
        loads = system.loads(system.tree.evaluate(np.zeros((self.size, 1), dtype=bool)))[:, 0]
        self.demand = np.bincount(
            self.stock, np.maximum(loads, 0.02) * self.rates[0], len(stocks) + 1
        )

        # A reserve may get only a short turn, so half of its failures are aimed at short times.
        self.brief = np.isin(np.arange(self.size), self.idle_nodes) / 2
        turns = [outage.mean for outage in self.outages if outage]
        turns += [mission * gate.dormancy for gate in system.standbys.values() if gate.dormancy]
        self.shortest_turn = min([*turns, mission]) / 4
        self.queues = [
            (gate, [system.tree.leaves_beneath(source) for source in gate.inputs])
            for gate in system.standbys.values()
            if gate.dormancy < 1
        ]


def _upkeep(system: System) -> list[str]:
    """What the system has that only plain Monte Carlo can follow."""
    claims = [claim for gate in system.standbys.values() for claim in gate.claims]
    found = {
        "restock": any(stock.restock for stock in system.stocks),
        "test_interval": any(element.test_interval for element in system.elements),
        "replace_at": any(element.replace_at for element in system.elements),
        "start_reliability with repair": any(claim.stalled is not None for claim in claims),
        "common causes with repair": bool(system.shocks),
        "reserves that go to whoever is first": any(claim.stalled is None for claim in claims),
    }
    return [name for name, is_there in found.items() if is_there]


class Outage:
    """A replacement that is still going on: how long ago it began, and how long it takes."""

    def __init__(self, law: Distribution, mission: float) -> None:
        self.law = law
        edges = np.r_[0, law.outlasted(_QUANTILES), mission]
        self._edges = np.unique(np.clip(edges, 0, mission))
        # A staircase over the chance of lasting that long, which is the density of the age.
        self._heights = np.maximum(law.tails(self._edges[:-1])[1], 1e-15)
        self._areas = np.r_[0, np.cumsum(self._heights * np.diff(self._edges))]
        self.mean = float(self._areas[-1])

    def window(self, time: Floats) -> Floats:
        """About the mean length of a replacement, cut off at `time`."""
        return np.interp(time, self._edges, self._areas)

    def draw(
        self, random: np.random.Generator, time: Floats, brief: Floats, least: float
    ) -> tuple[Floats, Floats]:
        """Ages below `time`, each with the chance of lasting so long over its own density.

        With the chance `brief`, an age is drawn from every scale of time alike.
        """
        area, longest = self.window(time), np.minimum(time, 2 * self.mean)
        choice, point = random.random((2, len(time)))
        usual = np.interp(area * point, self._areas, self._edges)
        age = np.where(choice < brief, every_scale(point, least, longest), usual)
        height = self._heights[np.searchsorted(self._edges[1:-1], age, side="right")]
        density = (1 - brief) * height / area + brief * every_scale_density(age, least, longest)
        return age, self.law.tails(age)[1] / density


def every_scale(point: Floats, least: float, longest: Floats) -> Floats:
    """Map (0, 1) to times up to `longest`, evenly in their logarithm above `least`."""
    return np.asarray(least * np.expm1(point * np.log1p(longest / least)))


def every_scale_density(time: Floats, least: float, longest: Floats) -> Floats:
    return np.asarray((time <= longest) / ((time + least) * np.log1p(longest / least)))
