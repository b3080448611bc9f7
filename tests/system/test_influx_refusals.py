"""Points are dropped only when InfluxDB blames a line, and never without an alarm."""

import json
import re
import socket
from urllib.parse import parse_qs, urlsplit

import pytest

from survd.files.history.options import ReadOptions
from survd.files.plant import PlantFile
from survd.plant.checks import find_warnings
from survd.services.influx.history import read_influx
from tests.support import block, plant
from tests.system.receivers import WebServer
from tests.system.servers import Daemon, InfluxDb, certificates, http, wait_for
from tests.system.test_influx import writer

DAY = 86400 * 10**9


class TlsInfluxDb(InfluxDb):
    def is_up(self):
        socket.create_connection(("127.0.0.1", urlsplit(self.url).port)).close()
        return True


def test_a_private_authority_and_plain_http_to_a_tls_port(tmp_path, start):
    certificates(tmp_path, server="serverAuth")
    files = (
        f'https-certificate = "{tmp_path}/server.pem"\nhttps-private-key = "{tmp_path}/server.key"'
    )
    plain = start(TlsInfluxDb(tmp_path, settings=f"https-enabled = true\n{files}")).url
    secure, ca = plain.replace("http", "https"), 'ca_file = "ca.pem"'
    with writer(tmp_path, plain) as points:
        points.write(f"m,unit=a x={n} {n * 10**9}" for n in range(20))
        assert "write https://" in wait_for(lambda: points.problem)
    with writer(tmp_path, secure) as points:
        points.spill()
        assert "as ca_file" in wait_for(lambda: points.problem)
    with writer(tmp_path, secure, ca) as points:
        points.spill()
        wait_for(lambda: not points.health()["waiting"])
    file = PlantFile(plant(top=f'[influx]\nurl = "{secure}"\n{ca}'), tmp_path)
    assert read_influx(file, "m", ReadOptions())[0].values["x"].tolist() == list(range(20))


@pytest.mark.parametrize(
    ("status", "answer"),
    [
        (400, '{"code": "invalid", "message": "Please provide either orgID or org"}'),
        (400, '{"error": "server is shutting down"}'),
        (400, '{"error": "retention policy not found: online1"}'),
        (400, ""),
        (422, '{"error": "Adding a new database would exceed limit of 5 databases"}'),
        (302, ""),
        (200, "<html>Please log in</html>"),
    ],
)
def test_an_answer_that_blames_no_line_keeps_the_points(tmp_path, start, status, answer):
    """2.x and 3.x cannot be installed, so a stand-in gives their answers."""
    server = start(WebServer(lambda *_: (status, answer)))
    with writer(tmp_path, f"http://{server.address}", 'bucket = "b"') as points:
        points.write(["m v=1 1", "m v=2 2"])
        assert str(status) in wait_for(lambda: points.problem)
        assert (points.health()["waiting"], points.health()["dropped"]) == (2, 0)
        server.answer, server.taken = lambda *_: (204, ""), []
    assert [body for _, body in server.taken] == ["m v=1 1\nm v=2 2"]


def test_points_that_are_refused_for_good_raise_an_alarm(tmp_path, start, broker, influx):
    influx.query("CREATE DATABASE survd")
    http(f"{influx.url}/write", b'survd_plant,plant=test p="text"', db="survd")
    daemon = start(Daemon(tmp_path, block(), broker.url, influx=f'url = "{influx.url}"'))
    (alarm,) = wait_for(lambda: daemon.status()["alarms"])
    assert (alarm["kind"], "field type conflict" in alarm["text"]) == ("influx", True)
    assert wait_for(lambda: influx.query("SELECT * FROM survd_block"))


def test_check_wants_an_org():
    warnings = map(str, find_warnings(plant(block(units="a"), top='influx.bucket = "b"')))
    assert [text.partition(":")[0] for text in warnings] == ["influx.org"]


def test_history_from_a_server_that_limits_a_query_to_three_days_of_files(tmp_path, start, influx):
    """A real 1.x answers, behind a stand-in for the limit of InfluxDB 3 Core."""
    times = [20_000 * DAY + n * DAY // 6 for n in range(6 * 40)]

    def limit(path, _):
        query = {key: value for key, (value,) in parse_qs(urlsplit(path).query).items()}
        first, last = map(int, re.findall(r"time [>=<]+ (-?\d+)", query["q"]))
        if sum(first <= time < last for time in times) > 6 * 3:
            return 500, json.dumps({"error": "Query would exceed file limit of 432 parquet files"})
        return 200, http(f"{influx.url}/query", **query)

    influx.query("CREATE DATABASE survd")
    lines = "\n".join(f"m,unit=a x={n / 4} {time}" for n, time in enumerate(times))
    http(f"{influx.url}/write", lines.encode(), db="survd")
    file = PlantFile(
        plant(top=f'influx.url = "http://{start(WebServer(limit)).address}"'), tmp_path
    )
    (life,) = read_influx(file, "m", ReadOptions())
    assert life.values["x"].tolist() == [n / 4 for n in range(6 * 40)]
