"""Run many histories of a system side by side, each advancing by one event at every step."""

from collections.abc import Iterator

import numpy as np

from survd.arrays import Floats, Ints, ratio
from survd.reliability.simulation.equipment import (
    Cause,
    Equipment,
    every_scale,
    every_scale_density,
)
from survd.reliability.simulation.forcing import Plan


class Histories:
    """Arrays are by history, then by element or stock. `weight` is the likelihood ratio so far, and
    0 for a history that has missed its scenario. With an empty plan this is plain Monte Carlo."""

    def __init__(self, equipment: Equipment, plan: Plan, random: np.random.Generator) -> None:
        self._equipment, self._plan, self._random = equipment, plan, random
        size, shape = len(plan.end), plan.causes.shape
        self.weight, self.downtime, self._now = plan.weight.copy(), np.zeros(size), np.zeros(size)
        self._last_to_fail = np.full(size, -1)
        self._next_planned = plan.first.copy()
        self._left = np.tile(equipment.spares, (size, 1))
        self._is_spare = np.zeros(shape, dtype=np.int8)
        self._due = np.full(shape, np.inf)  # when it next fails, or its replacement ends
        self._life = np.full(shape, np.inf)  # what a reserve has left, at full load
        self._load = np.ones(shape)
        self._held = np.zeros(shape)  # the rate of natural failures that are being held back
        self._is_draining = bool(plan.drained.any())

        is_initial = plan.causes == Cause.INITIAL
        doubtful = np.flatnonzero(equipment.initial)
        is_initial[:, doubtful] |= (
            random.random((size, len(doubtful))) < equipment.initial[doubtful]
        )
        self.causes = np.where(is_initial, np.int8(Cause.INITIAL), np.int8(Cause.NONE))
        self.first_failure, self.failure_time = np.zeros_like(self.causes), plan.end.copy()
        self.has_failed, self.is_down = np.zeros((2, size), dtype=bool)
        self._renew(*np.nonzero(~is_initial))
        self._assess(np.arange(size))

    def run(self, until_failure: bool) -> None:
        for _ in self.steps(until_failure):
            pass

    def steps(self, until_failure: bool) -> Iterator[int]:
        """Before each step, how many histories are still running."""
        plan, live = self._plan, np.arange(len(self._now))
        while len(live := live[(self.weight[live] > 0) & ~(self.has_failed[live] & until_failure)]):
            yield len(live)
            element = _rows(self._due, live).argmin(axis=1)
            natural, planned = self._due[live, element], plan.times[self._next_planned[live]]
            time = np.minimum(natural, planned)
            self._pass(live, np.minimum(time, plan.end[live]))
            goes_on = time < plan.end[live]
            is_planned = goes_on & (planned <= natural)
            self._happen(live[goes_on & ~is_planned], element[goes_on & ~is_planned])
            self._fail_as_planned(live[is_planned])
            self._assess(live := live[goes_on])

    def trigger(self, who: Ints, element: Ints) -> None:
        """Fail these elements at the end, which turns each weight into a density in time."""
        self.weight[who] *= self._hazard(who, element) * ~self.has_failed[who]
        self.causes[who, element] = Cause.TRIGGER

    def _happen(self, who: Ints, element: Ints) -> None:
        is_back = self.causes[who, element] == Cause.REPLACING
        self._replace(who[is_back], element[is_back])
        self._fail(who[~is_back], element[~is_back])

    def _hazard(self, who: Ints, element: Ints) -> Floats:
        rate = self._equipment.rates[self._is_spare[who, element], element]
        return np.asarray(rate * self._load[who, element] * (self.causes[who, element] == 0))

    def _pass(self, live: Ints, time: Floats) -> None:
        span, idle_nodes = time - self._now[live], np.ix_(live, self._equipment.idle_nodes)
        if self._is_draining:
            spared = (self._held[idle_nodes] * (1 - self._load[idle_nodes])).sum(axis=1)
            self.weight[live] *= np.exp((spared - _rows(self._held, live).sum(axis=1)) * span)
        self._life[idle_nodes] -= self._load[idle_nodes] * span[:, None]
        self.downtime[live] += span * self.is_down[live]
        self._now[live] = time

    def _assess(self, live: Ints) -> None:
        system, idle_nodes = self._equipment.system, self._equipment.idle_nodes
        state = system.tree.evaluate(self.causes[live].T > 0)
        self.is_down[live] = state[system.top]
        first = live[state[system.top] & ~self.has_failed[live]]
        self.has_failed[first], self.first_failure[first] = True, self.causes[first]
        self.failure_time[first] = self._now[first]
        first = first[self._last_to_fail[first] >= 0]
        self.first_failure[first, self._last_to_fail[first]] = Cause.TRIGGER
        if len(idle_nodes):
            cells = np.ix_(live, idle_nodes)
            self._load[cells] = load = system.loads(state)[idle_nodes].T
            due = self._now[live, None] + ratio(np.maximum(self._life[cells], 0), load, np.inf)
            self._due[cells] = np.where(state[idle_nodes].T, self._due[cells], due)

    def _fail(self, who: Ints, element: Ints, until_the_end: bool = False) -> None:
        if not len(who):
            return
        equipment, stock = self._equipment, self._equipment.stock[element]
        has_spare, self._last_to_fail[who] = self._left[who, stock] > 0, element
        self.causes[who, element] = np.where(has_spare, Cause.REPLACING, Cause.DEAD)
        self._due[who, element], self._held[who, element] = np.inf, 0
        self.weight[who[~has_spare]] *= not until_the_end
        who, element, stock = who[has_spare], element[has_spare], stock[has_spare]
        self._left[who, stock] -= 1
        for number in np.unique(stock):
            mine, member = who[stock == number], element[stock == number]
            if not (outage := equipment.outages[number]):
                self._replace(mine, member)
            elif not until_the_end:
                self._due[mine, member] = self._now[mine] + outage.law.draw(self._random, len(mine))
            if len(
                empty := mine[self._plan.drained[mine, number] & (self._left[mine, number] == 0)]
            ):
                members = equipment.members[number]
                row, column = np.nonzero(self._held[np.ix_(empty, members)])
                self._renew(empty[row], members[column])

    def _fail_as_planned(self, who: Ints) -> None:
        if not len(who):
            return
        target = self._plan.targets[self._next_planned[who]]
        self._next_planned[who] += 1
        named, element = who[target >= 0], target[target >= 0]
        self.weight[named] *= self._hazard(named, element)
        self._fail(named, element, until_the_end=True)

        who, stock = who[target < 0], -1 - target[target < 0]
        element = np.empty_like(who)
        for number in np.unique(stock):
            mine, members = stock == number, self._equipment.members[number]
            cells = np.ix_(who[mine], members)
            sums = np.cumsum(self._held[cells] * self._load[cells], axis=1)
            self.weight[who[mine]] *= sums[:, -1] / self._equipment.demand[number]
            point = sums[:, -1:] * self._random.random((len(sums), 1))
            element[mine] = members[(sums > point).argmax(axis=1)]
        self._fail(who, element)

    def _replace(self, who: Ints, element: Ints) -> None:
        if len(who):
            self.causes[who, element], self._is_spare[who, element] = Cause.NONE, 1
            self._renew(who, element)

    def _renew(self, who: Ints, element: Ints) -> None:
        """Draw the lives of elements that start now."""
        equipment, plan = self._equipment, self._plan
        rate = equipment.rates[self._is_spare[who, element], element]
        life = ratio(self._random.standard_exponential(len(who)), rate, np.inf)
        for law, members in equipment.ageing.items():
            mine = np.isnan(rate) & np.isin(element, members)
            life[mine] = law.draw(self._random, int(mine.sum()))
        is_doomed = plan.causes[who, element] == Cause.DEAD
        if self._is_draining:
            stock = equipment.stock[element]
            is_held = plan.drained[who, stock] & (self._left[who, stock] > 0)
            self._held[who, element], life[is_held] = rate * is_held, np.inf
            is_doomed &= ~is_held
        if is_doomed.any():
            life[is_doomed] = self._cut_short(who[is_doomed], element[is_doomed], rate[is_doomed])
        self._life[who, element], self._due[who, element] = life, self._now[who] + life

    def _cut_short(self, who: Ints, element: Ints, rate: Floats) -> Floats:
        """Lives that end before the history does."""
        window = np.maximum(self._plan.end[who] - self._now[who], 1e-200)
        time_pressure, least = self._plan.time_pressure[who, element], self._equipment.shortest_turn
        brief, forced_rate = (
            self._equipment.brief[element] / (1 + time_pressure) ** 2,
            rate + time_pressure / window,
        )
        within = -np.expm1(-forced_rate * window)
        choice, point = self._random.random((2, len(who)))
        usual = -np.log1p(-point * within) / forced_rate
        life = np.where(choice < brief, every_scale(point, least, window), usual)
        natural, forced = (
            rate * np.exp(-rate * life),
            forced_rate * np.exp(-forced_rate * life) / within,
        )
        proposed = (1 - brief) * forced + brief * every_scale_density(life, least, window)
        np.multiply.at(self.weight, who, natural / proposed)
        return life


def _rows(table: Floats, live: Ints) -> Floats:
    return table if len(live) == len(table) else table[live]
