"""Histories with proof tests, preventive replacement, restocking, common causes and claims on
reserves. Importance sampling cannot plan these, so they are always run with an empty plan."""

import numpy as np

from survd.arrays import Bools, Floats, Ints, ratio
from survd.reliability.simulation.equipment import Cause, Equipment
from survd.reliability.simulation.forcing import Plan
from survd.reliability.simulation.histories import Histories
from survd.reliability.standby import allocate

_NO_ORDER = -1


def plain_histories(
    equipment: Equipment, size: int, end: float, random: np.random.Generator
) -> Histories:
    kind = UpkeepHistories if equipment.upkeep else Histories
    return kind(equipment, Plan.none(equipment, size, end), random)


class UpkeepHistories(Histories):
    """The columns of `_due` beyond the elements are orders, each with its time of delivery.

    A hidden failure counts as being replaced, since no spare would shorten it, and an element that
    waits for a delivery counts as dead. A hidden failure is found by the next test, or when the
    element comes of age, as nobody knows that it has failed.
    """

    def __init__(self, equipment: Equipment, plan: Plan, random: np.random.Generator) -> None:
        system, shape = equipment.system, plan.causes.shape
        self._test_interval = np.array([e.test_interval or 0.0 for e in system.elements])
        self._replace_at = np.array([e.replace_at or np.inf for e in system.elements])
        # A change of load moves the finding of a failure only where there is an age to reach.
        has_both = (self._test_interval > 0) & np.isfinite(self._replace_at)
        self._tested_reserves = equipment.idle_nodes[has_both[equipment.idle_nodes]]
        self._has_stock = np.array([bool(e.stock) for e in system.elements])
        self._is_hidden, self._is_overdue = np.zeros((2, *shape), dtype=bool)
        # The life that it has past its replacement age; negative if it fails before that age.
        self._beyond = np.full(shape, -np.inf)
        self._next_test = np.zeros(shape)  # of one whose failure is hidden
        self._ordered = np.full((shape[0], 0), _NO_ORDER)  # the stock that each order is for
        # A common cause ages with one of its members, and for choice with one that never rests.
        self._ages_with = {
            cause: min(members, key=system.idle_nodes.__contains__)
            for cause, members in system.shocks.items()
        }
        super().__init__(equipment, plan, random)

    def _happen(self, who: Ints, column: Ints) -> None:
        is_order = column >= self._equipment.size
        self._deliver(who[is_order], column[is_order])
        who, element = who[~is_order], column[~is_order]
        is_found = self._is_hidden[who, element]
        is_old = self._beyond[who, element] > 0
        is_usual = ~(is_found | is_old)
        for cause in self._ages_with:
            self._strike(who[element == cause], cause)
            is_usual &= element != cause
        self._find(who[is_found], element[is_found])
        self._come_of_age(who[is_old], element[is_old])
        super()._happen(who[is_usual], element[is_usual])

    def _renew(self, who: Ints, element: Ints) -> None:
        super()._renew(who, element)
        life, age = self._life[who, element], self._replace_at[element]
        has_age, is_cut = np.isfinite(age), life > age
        self._is_overdue[who, element] = False
        self._beyond[who[has_age], element[has_age]] = life[has_age] - age[has_age]
        self._run_for(who[is_cut], element[is_cut], age[is_cut])
        for cause, member in self._ages_with.items():
            if len(mine := who[element == member]):
                super()._renew(mine, np.full_like(mine, cause))

    def _run_for(self, who: Ints, element: Ints, life: Floats) -> None:
        self._life[who, element], self._due[who, element] = life, self._now[who] + life

    def _come_of_age(self, who: Ints, element: Ints) -> None:
        """It runs on until it gets a spare, which is at once unless the stock is empty."""
        self._run_for(who, element, self._beyond[who, element])
        self._beyond[who, element], self._is_overdue[who, element] = 0, True
        needs_none = ~self._has_stock[element]
        self._replace(who[needs_none], element[needs_none])

    def _fail(self, who: Ints, element: Ints, until_the_end: bool = False) -> None:
        hides = (self._test_interval[element] > 0) & ~self._is_overdue[who, element]
        self._is_overdue[who, element] = False
        self._beyond[who, element] = np.minimum(self._beyond[who, element], 0)
        super()._fail(who[~hides], element[~hides], until_the_end)
        if hides.any():
            self._hide(who[hides], element[hides])

    def _hide(self, who: Ints, element: Ints) -> None:
        cells, now, interval = (who, element), self._now[who], self._test_interval[element]
        self.causes[cells], self._is_hidden[cells] = Cause.REPLACING, True
        self._last_to_fail[who] = element
        self._next_test[cells] = np.ceil(now / interval) * interval
        # A common cause takes it with some of its life left.
        can_rest = np.isin(element, self._equipment.idle_nodes)
        left = np.where(can_rest, self._life[cells], self._due[cells] - now)
        self._life[cells] = left - self._beyond[cells]  # until it would have come of age
        self._await_finding(who, element)

    def _await_finding(self, who: Ints, element: Ints) -> None:
        cells = who, element
        until_of_age = ratio(np.maximum(self._life[cells], 0), self._load[cells], np.inf)
        self._due[cells] = np.minimum(self._next_test[cells], self._now[who] + until_of_age)

    def _find(self, who: Ints, element: Ints) -> None:
        self._is_hidden[who, element], needs_spare = False, self._has_stock[element]
        super()._fail(who[needs_spare], element[needs_spare])
        self._replace(who[~needs_spare], element[~needs_spare])

    def _strike(self, who: Ints, cause: int) -> None:
        for member in self._equipment.system.shocks[cause] if len(who) else ():
            working = who[self.causes[who, member] == Cause.NONE]
            self._fail(working, np.full_like(working, member))
            self.causes[working, cause] = Cause.INITIAL
        self._renew(who, np.full_like(who, cause))

    def _deliver(self, who: Ints, column: Ints) -> None:
        order = column - self._equipment.size
        self._left[who, self._ordered[who, order]] += 1
        self._due[who, column], self._ordered[who, order] = np.inf, _NO_ORDER

    def _assess(self, live: Ints) -> None:
        system = self._equipment.system
        for number, stock in enumerate(system.stocks):
            members = self._equipment.members[number]
            if stock.restock or np.isfinite(self._replace_at[members]).any():
                self._hand_out(live, number)
            if stock.restock:
                # There are never fewer orders out than elements that want a spare.
                level = np.maximum(stock.spares, self._wanting(live, members).sum(axis=1))
                lacking = level - self._left[live, number] - (self._ordered[live] == number).sum(1)
                for count in range(int(lacking.max(initial=0))):
                    who = live[lacking > count]
                    self._order(who, number, stock.restock.draw(self._random, len(who)))
        for cause, struck in system.shocks.items():
            is_over = (self.causes[live[:, None], struck] == Cause.NONE).any(axis=1)
            self.causes[live[is_over], cause] = Cause.NONE
        if system.claimed:
            self._allocate(live)
        super()._assess(live)
        if len(resting := self._tested_reserves):  # whose load may just have changed
            rows, columns = np.nonzero(self._is_hidden[np.ix_(live, resting)])
            self._await_finding(live[rows], resting[columns])

    def _wanting(self, who: Ints, members: Ints) -> Bools:
        cells = np.ix_(who, members)
        return np.asarray((self.causes[cells] == Cause.DEAD) | self._is_overdue[cells])

    def _hand_out(self, who: Ints, stock: int) -> None:
        """Failed elements come before those that are only old, and otherwise the lot decides."""
        members = self._equipment.members[stock]
        while len(who := who[(self._left[who, stock] > 0) & self._wanting(who, members).any(1)]):
            is_failed = self.causes[np.ix_(who, members)] == Cause.DEAD
            rank = self._random.random(is_failed.shape) + self._wanting(who, members) + is_failed
            element = members[rank.argmax(axis=1)]
            is_old = self._is_overdue[who, element]
            super()._fail(who[~is_old], element[~is_old])
            self._left[who[is_old], stock] -= 1
            self._replace(who[is_old], element[is_old])

    def _order(self, who: Ints, stock: int, delay: Floats) -> None:
        if not (self._ordered[who] == _NO_ORDER).any(axis=1).all():
            self._ordered = np.pad(self._ordered, ((0, 0), (0, 1)), constant_values=_NO_ORDER)
            self._due = np.pad(self._due, ((0, 0), (0, 1)), constant_values=np.inf)
        order = (self._ordered[who] == _NO_ORDER).argmax(axis=1)
        self._ordered[who, order] = stock
        self._due[who, self._equipment.size + order] = self._now[who] + delay

    def _allocate(self, who: Ints) -> None:
        system = self._equipment.system
        while len(who):
            failed = self.causes[who].T > 0
            starts = allocate(system.tree, system.standbys, failed)
            for claim, cases in starts:
                is_started = self._random.random(len(cases)) < claim.start_reliability
                failed[np.where(is_started, *claim.leaves), cases] = True
            self.causes[who[:, None], system.claimed] = failed[system.claimed].T * Cause.INITIAL
            who = np.concatenate([who[:0], *(who[cases] for _, cases in starts)])
