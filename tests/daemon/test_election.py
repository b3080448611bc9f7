import asyncio
from contextlib import closing
from types import SimpleNamespace

import pytest

from survd.control.state.roster import Pause, Roster
from survd.daemon.alarms import Alarms
from survd.daemon.election import Election
from survd.daemon.persistence import Persistence
from survd.files.plant import PlantFile
from survd.services.etcd import View
from survd.storage import roster_json
from tests.support import plant


def test_a_standby_whose_clock_is_put_right_reads_the_deadlines_again(tmp_path):
    """It starts an hour behind. The leader's pause ends a minute after the true time."""

    async def look(known_revision):
        skew = skews.pop(0)
        persistence.clock.skew = lambda: skew
        return View("other", "1", 7, None if known_revision == 7 else packed)

    async def play():
        election = Election(SimpleNamespace(look=look), 5, "node", persistence, Alarms())
        with pytest.raises(IndexError):  # the end of the script
            await election.run(asyncio.Lock(), lambda: False, lambda: None)

    file, skews = PlantFile(plant(top='state_dir = "."'), tmp_path), [0, 3600, 3600]
    with closing(Persistence(file, Alarms())) as persistence:
        began = persistence.clock.now()
        packed = roster_json.pack(Roster(paused={"pump": Pause("", began + 3600 + 60)}), 0)
        asyncio.run(play())
    assert persistence.controller.roster.paused["pump"].until - began == pytest.approx(60)
