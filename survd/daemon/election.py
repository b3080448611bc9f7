"""Which of a plant's nodes decides, by a lease in etcd, and the roster that they share.

A node leads only until a margin before its lease could end, counted on its own clock from before
it asked. Any doubt ends its term; it may then stand again, like any other node.
"""

import asyncio
import contextlib
import math
from collections.abc import Callable

from survd.control.state.messages import EventKind
from survd.daemon.alarms import Alarms
from survd.daemon.persistence import Persistence
from survd.daemon.standbys import Standbys
from survd.errors import InputError
from survd.services.etcd import EtcdError, EtcdKeys, View
from survd.storage import roster_json

_MARGIN = 1.0  # seconds
_POLL = 0.5
_ROSTER = "the roster in etcd"


class Election:
    def __init__(
        self, keys: EtcdKeys, length: float, node: str, persistence: Persistence, alarms: Alarms
    ) -> None:
        self._keys, self._length, self._node = keys, length, node
        self._persistence, self._alarms = persistence, alarms
        self._clock, self._controller = persistence.clock, persistence.controller
        self._lease: str | None = None
        self._standby_lease: str | None = None
        self._standbys = Standbys(alarms, length, self._clock.now())
        self._term_ends = -math.inf
        self._revision = 0  # of the roster that the controller has; 0 if that is its own
        self._read_at_skew = self._clock.skew()
        self._shared: tuple[object, float] | None = None  # what this term last wrote
        self.leader: str | None = None

    @property
    def leading(self) -> bool:
        return self._clock.now() < self._term_ends

    @property
    def in_step(self) -> bool:
        """Whether the controller's roster holds no decision that etcd may lack."""
        return self._revision > 0 and (self.leading or not self._lease)

    async def run(
        self, lock: asyncio.Lock, fit: Callable[[], bool], on_change: Callable[[], None]
    ) -> None:
        """`lock` guards the controller, and `on_change` hears of a new roster or a takeover.

        `fit` tells whether this node could do a leader's work. One that long cannot, resigns.
        """
        last_fit = -math.inf
        while True:
            asked = self._clock.now()
            last_fit = asked if fit() else last_fit
            try:
                if self.leading and asked - last_fit < self._length:
                    await self._renew(asked, last_fit == asked)
                else:
                    await self._resign()
                    known = self._revision
                    await self._follow_or_stand(lock, last_fit == asked)
                    if self.leading or self._revision != known:
                        on_change()
                    await self._say_if_ready(last_fit == asked and not self.leading)
                self._alarms.set("etcd", EventKind.ETCD, None)
            except EtcdError as error:
                self.leader = self._node if self.leading else None
                self._alarms.set("etcd", EventKind.ETCD, str(error))
            except InputError as error:
                problem = f"{self._node} can neither follow the roster in etcd nor lead: {error}"
                self._alarms.set("etcd", EventKind.ETCD, problem)
            await asyncio.sleep(_POLL)

    async def commit(self, skew: float) -> bool:
        """Put the roster in etcd, if it has changed. False if the term is over."""
        roster = self._controller.roster
        if self.leading and self._lease and self._shared != (roster, skew):
            shared, revision, problem = (roster.copy(), skew), None, None
            try:
                packed = await asyncio.to_thread(roster_json.pack, *shared)
                revision = await self._keys.write(self._lease, self._revision, packed)
            except EtcdError as error:
                problem = f"the roster cannot be stored, so nothing is switched: {error}"
            self._alarms.set(_ROSTER, EventKind.ETCD, problem)
            if revision:
                self._revision, self._shared = revision, shared
            else:
                self._term_ends = -math.inf
        return self.leading

    async def close(self) -> None:
        await self._resign()
        await self._say_if_ready(False)
        await self._keys.close()

    async def _renew(self, asked: float, fit: bool) -> None:
        # A member that has lost the quorum may still renew a lease, but cannot answer the read.
        alive = await self._keys.renew(lease := self._lease or "")
        view = await self._keys.look(self._revision)
        holds = alive and view.lease == lease
        self._term_ends = asked + self._length - _MARGIN if holds and self.leading else -math.inf
        if fit:  # else the broker may be away, for the standbys too
            self._standbys.review(list(view.standbys), asked)

    async def _say_if_ready(self, ready: bool) -> None:
        lease = self._standby_lease
        if ready and not (lease and await self._keys.renew(lease)):
            await self._keys.stand_by(lease := await self._keys.grant(self._length), self._node)
            self._standby_lease = lease
        elif lease and not ready:
            self._standby_lease = None
            with contextlib.suppress(EtcdError):
                await self._keys.revoke(lease)

    async def _resign(self) -> None:
        self._term_ends, lease, self._lease = -math.inf, self._lease, None
        if lease:
            self._revision, self._shared = -1, None  # what was decided last may not be in etcd
            with contextlib.suppress(EtcdError):
                await self._keys.revoke(lease)

    async def _follow_or_stand(self, lock: asyncio.Lock, fit: bool) -> None:
        if (skew := self._clock.skew()) != self._read_at_skew:
            # The system clock has been set, so the roster's instants were converted wrongly.
            self._revision, self._read_at_skew = -1, skew
        view = await self._keys.look(self._revision)
        async with lock:
            self._follow(view)
        if view.leader is not None or not fit:
            return
        asked = self._clock.now()
        self._lease = await self._keys.grant(self._length)
        await self._keys.claim(self._lease, self._node)
        view = await self._keys.look(self._revision)
        async with lock:
            self._follow(view)
            if view.lease != self._lease:
                return
            # Unix time keeps epochs rising even if etcd is ever begun anew.
            roster = self._controller.roster
            roster.begin_epoch(max(roster.epoch + 1, int(asked + self._clock.skew())))
            self._term_ends = asked + self._length - _MARGIN

    def _follow(self, view: View) -> None:
        self.leader = view.leader
        if view.leader and view.leader != self._node:
            self._standbys.follow(view.leader, self._clock.now())
        if view.revision != self._revision > 0:  # another node can store it
            self._alarms.set(_ROSTER, EventKind.ETCD, None)
        if view.roster is not None:
            roster = roster_json.unpack(view.roster, self._clock.skew())
            if roster.sequence < self._persistence.store.roster().sequence:
                raise InputError("this node knows of later commands than etcd does")
            self._controller.follow(roster, self._clock.now())
        self._revision = view.revision
