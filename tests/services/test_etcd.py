"""Refusals, as each version's gateway words them. tests/system has a real etcd."""

import asyncio
from pathlib import Path

import pytest
from aiohttp import test_utils, web

from survd.files.plant import PlantFile
from survd.plant.schema import Etcd
from survd.services.etcd import EtcdError, EtcdKeys
from tests.support import plant

FULL = "etcdserver: mvcc: database space exceeded"


@pytest.mark.parametrize(
    ("status", "body", "words"),
    [
        (429, f'{{"error": "{FULL}", "code": 8, "message": "{FULL}"}}', "space exceeded"),
        (429, f'{{"code": 8, "message": "{FULL}"}}', "space exceeded"),
        (404, "404 page not found", "enable-grpc-gateway"),
    ],
    ids=["3.5", "3.6", "no gateway"],
)
def test_the_alarm_says_why_etcd_refuses(status, body, words):
    async def refuse(_):
        return web.Response(status=status, text=body)

    async def ask():
        async with test_utils.RawTestServer(refuse) as server:
            settings = Etcd(endpoints=[f"http://127.0.0.1:{server.port}"])
            keys = EtcdKeys(PlantFile(plant(), Path()), settings)
            try:
                await keys.grant(5)
            finally:
                await keys.close()

    with pytest.raises(EtcdError, match=words):
        asyncio.run(ask())
