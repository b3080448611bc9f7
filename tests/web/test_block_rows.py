"""What the page is sent: rows, a block's life, and P(V) over time."""

import asyncio
import json
from types import SimpleNamespace

import numpy as np
import pytest

from survd.control.operators.actions import Pause
from survd.control.operators.handler import carry_out
from survd.control.reporting.report import Report
from survd.errors import StorageError
from survd.web.block_detail import detail
from survd.web.block_rows import BlockRows
from survd.web.risk_history import RiskHistory
from tests.support import Bench, block, plant

MANY = 400


class Daemon:
    """A bench with the face that the service shows to its routes."""

    def __init__(self, *blocks):
        self.bench = Bench(*blocks)
        self.controller = self.bench.controller
        self.clock = SimpleNamespace(now=lambda: self.bench.now, skew=lambda: 1000.0)
        self.steady = asyncio.Event()
        self.steady.set()
        self.block_rows = BlockRows(self)
        self.tick()

    def tick(self, **readings):
        self.bench.tick(**readings)
        self.report = Report(self.controller, self.bench.step.snapshot)

    def events(self, limit):
        return self.bench.events[-limit:]

    def poll(self):
        """The rows that a page which is up to date would be sent."""
        had = self.block_rows.edition, self.block_rows.revision
        asyncio.run(self.block_rows.refresh())
        return {row["name"]: row for row in map(json.loads, self.block_rows.rows_after(*had))}


@pytest.fixture
def large():
    daemon = Daemon(
        *(block(f"b{n}", (f"a{n}", f"r{n}"), 'stale_after = "1h"') for n in range(MANY))
    )
    assert len(daemon.poll()) == MANY
    return daemon


def test_a_large_plant_is_sent_in_turn(large):
    polls = []
    for _ in range(4):
        large.tick()
        polls.append(large.poll())
    assert max(map(len, polls)) <= 120
    assert len(set().union(*polls)) == MANY
    assert large.poll() == {}


def test_news_does_not_wait_for_its_turn(large):
    carry_out(large.controller, Pause(block="b399"), large.bench.now)
    for _ in range(5):
        large.tick(a398=50)
    rows = large.poll()
    assert (rows["b399"]["paused"], rows["b398"]["zone"]) == (True, "dangerous")
    assert "b397" not in rows


def test_the_block_that_goes_next_is_always_up_to_date(large):
    for second in range(30):
        large.tick(a399=second)
    large.poll()
    large.tick(a399=30)
    # x = 0 at 1 s and rises by 1 a second, so 90% of its life is over at 91 s on the bench's clock.
    assert large.poll()["b399"]["due"] == pytest.approx(1000 + 91, abs=1)


def test_news_of_the_whole_plant_renews_every_row(large):
    carry_out(large.controller, Pause(), large.bench.now)
    large.tick()
    assert sum(row["paused"] for row in large.poll().values()) == MANY


def test_a_reload_starts_a_new_edition():
    daemon = Daemon(block("old", ("a",)), block("kept", ("b",)))
    daemon.poll()
    edition = daemon.block_rows.edition
    daemon.controller.configure(plant(block("kept", ("b",))), {})
    daemon.tick()
    assert (list(daemon.poll()), daemon.block_rows.edition != edition) == (["kept"], True)


def test_an_unreadable_record_leaves_the_rows():
    def broken(_):
        raise StorageError("cannot read the event record")

    daemon = Daemon()
    daemon.events = broken
    assert list(daemon.poll()) == ["pump"]


def test_a_life_is_on_the_clock_of_service_age():
    daemon = Daemon(block(settings='age = "1000s"'))
    assert detail(daemon, "pump")["parameters"][0]["life"] == []
    for second in range(100):
        daemon.tick(a=second / 5)
    ages, means = np.array(detail(daemon, "pump")["parameters"][0]["life"]).T
    assert means == pytest.approx((ages - 1000) / 5, abs=1e-6)
    assert (np.diff(ages) > 0).all()
    assert (ages[0] < 1010, ages[-1] > 1095, 20 < len(ages) <= 60) == (True, True, True)


def test_history_keeps_each_peak_in_bounded_memory():
    history = RiskHistory()
    for second in range(7200):
        history.add(second, 0.5 if second == 1234 else 1e-6, 0.7 if second == 1240 else 0.01)
    short, whole = history.over(300, skew=10), history.over(None, skew=10)
    assert short["points"] == [(second + 10, 1e-6, 0.01) for second in range(6900, 7200)]
    assert whole["span"] == 86400
    assert [point for point in whole["points"] if point[1] == 0.5] == [(4 * 288 + 10, 0.5, 0.7)]
