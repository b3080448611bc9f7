"""Plan the failures that bring a scenario about by a given time.

An element that is being replaced then has failed shortly before. A dead one has failed after its
stock ran out; so all the failures that empty that stock are planned too, and no others may come.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammaincinv, gammaln

from survd.arrays import Bools, Floats, Ints
from survd.reliability.simulation.equipment import Cause, Equipment

Causes = NDArray[np.int8]  # by history and element


@dataclass(frozen=True)
class Plan:
    causes: Causes
    end: Floats
    weight: Floats  # the part of the likelihood ratio that is known in advance
    drained: Bools  # by history and stock
    time_pressure: Floats  # by history and element: how much of its time it must leave to others
    # The planned failures by history and then time; each history's last entry is at infinity.
    times: Floats
    targets: Ints  # an element, or −1 − s for any element of stock s
    first: Ints

    @classmethod
    def none(cls, equipment: Equipment, size: int, length: float) -> Self:
        causes = np.zeros((size, equipment.size), dtype=np.int8)
        drained = np.zeros((size, len(equipment.spares)), dtype=bool)
        end, nowhere = np.full(size, length), np.zeros(size, dtype=np.int64)
        time_pressure, never = np.zeros(causes.shape), np.array([np.inf])
        return cls(causes, end, np.ones(size), drained, time_pressure, never, nowhere, nowhere)


def plan(equipment: Equipment, causes: Causes, end: Floats, random: np.random.Generator) -> Plan:
    size = len(end)
    weight = np.ones(size)
    history, element = np.nonzero(causes == Cause.INITIAL)
    np.multiply.at(weight, history, equipment.initial[element])
    drained = np.zeros((size, len(equipment.spares)), dtype=bool)
    entries = [(np.arange(size), np.full(size, np.inf), np.zeros(size, dtype=np.int64))]
    for stock, (members, outage) in enumerate(
        zip(equipment.members, equipment.outages, strict=True)
    ):
        own = causes[:, members]
        history, member = np.nonzero(own == Cause.REPLACING)
        if outage and len(history):
            age, ratio = outage.draw(
                random, end[history], equipment.brief[members[member]], equipment.shortest_turn
            )
            np.multiply.at(weight, history, ratio)
            entries.append((history, end[history] - age, members[member]))
        replacing, dead = np.bincount(history, minlength=size), (own == Cause.DEAD).sum(axis=1)
        # Where replacement is instant, even the last failure counts only if the stock is empty.
        drained[:, stock] = (dead > 0) if outage else own.any(axis=1)
        needed = equipment.spares[stock] - replacing
        if len(who := np.flatnonzero(drained[:, stock] & (needed > 0))):
            count, span = needed[who].astype(np.int64), end[who]
            # Early enough to leave time for the dead; evenly, if the last spare goes at the end.
            intensity = equipment.demand[stock] * span + dead[who] * (
                1 + count / (2 * dead[who] + 2)
            )
            intensity = np.where(replacing[who], 0, intensity)
            owner, shares, density = _drain(
                count, intensity, _final_spans(equipment, members), random
            )
            weight[who] *= np.exp(count * np.log(span * equipment.demand[stock]) - density)
            entries.append((who[owner], shares * span[owner], np.full(len(owner), -1 - stock)))

    history, times, targets = map(np.concatenate, zip(*entries, strict=True))
    order = np.lexsort((times, history))
    first = np.searchsorted(history[order], np.arange(size))
    time_pressure = _time_pressure(equipment, causes)
    return Plan(causes, end, weight, drained, time_pressure, times[order], targets[order], first)


def _time_pressure(equipment: Equipment, causes: Causes) -> Floats:
    """Reserves that must die one after another share the time, so each must be quick.

    That does not hold where a replacement, which is planned on its own, gives them their turn.
    """
    time_pressure = np.zeros(causes.shape)
    for gate, inputs in equipment.queues:
        doomed = np.sum([(causes[:, own] == Cause.DEAD).any(axis=1) for own in inputs], axis=0)
        ageing = gate.needed + gate.dormancy * np.maximum(doomed - gate.needed, 0) / 2
        members = sorted(set().union(*inputs))
        is_in_turn = (causes[:, members] != Cause.REPLACING).all(axis=1)
        time_pressure[:, members] += (np.maximum(doomed / ageing - 1, 0) * is_in_turn)[:, None]
    return time_pressure


def _final_spans(equipment: Equipment, members: Ints) -> Floats:
    """Reserves may use up their stock in one last short turn. Its lengths, as shares of time."""
    quarterings = math.ceil(math.log(equipment.mission / equipment.shortest_turn, 4))
    return 0.25 ** np.arange(1.0, quarterings * equipment.brief[members].any())


def _drain(
    count: Ints, intensity: Floats, spans: Floats, random: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    """The first `count` points of a Poisson process of this `intensity`, given all are in (0, 1);
    or, half the time, points within one of the final `spans`, if there are any.

    Returns whose each point is, the points, and the logarithm of each set's density.
    """
    intensity = np.maximum(intensity, count / 20)  # nearly even, and safe from underflow
    within = np.maximum(gammainc(count, intensity), 1e-290)
    owner, ends = np.repeat(np.arange(len(count)), count), np.cumsum(count)
    shares = random.random(len(owner))
    points = shares.copy()
    points[ends - 1] = 1
    points *= (gammaincinv(count, within * random.random(len(count))) / intensity)[owner]
    if len(spans):
        is_final, span = random.random(len(count)) < 0.5, random.choice(spans, len(count))
        points = np.where(is_final[owner], 1 - span[owner] * shares, points)
    first, last = (pick.reduceat(points, ends - count) for pick in (np.minimum, np.maximum))
    density = count * np.log(intensity) - intensity * last - np.log(within)
    if len(spans):
        each = gammaln(count + 1) - np.outer(np.log(spans), count) - math.log(len(spans))
        final = np.logaddexp.reduce(np.where(1 - first <= spans[:, None], each, -np.inf))
        density = np.logaddexp(density, final) - math.log(2)
    return owner, points, density
