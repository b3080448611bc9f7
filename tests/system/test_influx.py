import signal
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from survd.control.operators.actions import Lockout, Unlock
from survd.control.operators.handler import carry_out
from survd.control.state.messages import Event, EventKind
from survd.files.plant import PlantFile
from survd.services.influx.line_protocol import block_lines, event_lines
from survd.services.influx.writer import InfluxWriter
from tests.support import Bench, block, plant
from tests.system.servers import Daemon, InfluxDb, VictoriaMetrics, wait_for


@contextmanager
def writer(folder, url, settings=""):
    file = PlantFile(plant(top=f'state_dir = "."\n[influx]\nurl = "{url}"\n{settings}'), folder)
    made = InfluxWriter(file, file.plant.influx)
    made.start()
    yield made
    made.close()


def test_a_frozen_database_delays_no_decision_and_gets_its_points_later(
    tmp_path, start, broker, influx, spy
):
    influx.process.send_signal(signal.SIGSTOP)
    daemon = start(Daemon(tmp_path, block(), broker.url, influx=f'url = "{influx.url}"')).online()
    spy.break_unit()
    wait_for(lambda: spy.on("command/pump"))
    # No problem has been noted yet, so the very first write is still hanging.
    assert daemon.status()["influx"]["problem"] is None
    assert daemon.status()["influx"]["waiting"] > 0
    influx.process.send_signal(signal.SIGCONT)
    assert wait_for(lambda: influx.query("SELECT text FROM survd_event WHERE kind = 'command'"))


def test_points_wait_for_a_database_that_is_not_there_yet(tmp_path, start):
    influx = InfluxDb(tmp_path)
    with writer(tmp_path, influx.url) as points:
        points.write(f"m v={n} {n}" for n in range(12_000))
        wait_for(lambda: points.problem)
        start(influx)
        wait_for(lambda: not points.health()["waiting"])
    assert influx.query("SELECT count(v) FROM m")[0]["count"] == 12_000


def test_the_queue_is_bounded_and_counts_what_it_drops(tmp_path):
    file = PlantFile(plant(top='state_dir = "."\n[influx]'), tmp_path)
    never_started = InfluxWriter(file, file.plant.influx)
    never_started.write(["m v=1"] * 100_007)
    assert never_started.health() == {
        "problem": None,
        "waiting": 100_000,
        "spooled": 0,
        "dropped": 7,
    }


def test_names_and_text_arrive_intact_and_a_bad_point_blocks_nothing(tmp_path, influx):
    name, text = 'Pumpe ü, "x"=1 \\,y', 'said "no" \\'
    with writer(tmp_path, influx.url) as points:
        points.write(["not line protocol"])
        points.write(event_lines(name, [Event(0, name, EventKind.ZONE, text)] * 2, 1e9))
    rows = influx.query("SELECT * FROM survd_event")
    assert [(row["plant"], row["block"], row["text"]) for row in rows] == [(name, name, text)] * 2


def test_a_trouble_that_has_ended_is_not_the_last_value(tmp_path, influx):
    bench = Bench()

    def after(action):
        carry_out(bench.controller, action, bench.now)
        bench.hold(5, a=0)
        with writer(tmp_path, influx.url) as points:
            points.write(block_lines("test", "pump", bench.status(), bench.now))
        (row,) = influx.query("SELECT last(*) FROM survd_unit WHERE unit = 'b'")
        (flag,) = influx.query("SELECT last(reserve_lost) FROM survd_block")
        return row["last_state"], row["last_fit"], row["last_trouble"], flag["last"]

    locked = after(Lockout(unit="b", reason='a "seal",\nor two \\'))
    assert locked == ("locked_out", 0, 'it is locked out (a "seal", or two \\)', 1)
    assert after(Unlock(unit="b")) == ("ready", 1, "", 0)


def test_a_password_for_version_1(tmp_path, start):
    influx = start(InfluxDb(tmp_path, authenticate=True))
    influx.query("CREATE USER me WITH PASSWORD 'hunter2' WITH ALL PRIVILEGES")
    (tmp_path / "secret").write_text("hunter2\n")
    with writer(tmp_path, influx.url) as anonymous:
        anonymous.write(["m v=1 1"])
        assert "401" in wait_for(lambda: anonymous.problem)
    with writer(tmp_path, influx.url, 'username = "me"\npassword_file = "secret"') as points:
        points.write(["m v=2 2"])
    assert [row["v"] for row in influx.query("SELECT v FROM m", u="me", p="hunter2")] == [2]


def test_p_is_read_back_from_a_server_with_the_v2_api(tmp_path, start, broker):
    server = start(VictoriaMetrics(tmp_path))
    start(
        Daemon(
            tmp_path, block(), broker.url, influx=f'url = "{server.url}"\norg = "o"\nbucket = "b"'
        )
    )
    series = wait_for(lambda: server.series("survd_plant_p"))[0]
    assert (series["metric"]["plant"], series["values"][0]) == ("test", pytest.approx(0.004**2))


def test_version_2_tokens_retry_after_and_whole_batch_refusals(tmp_path):
    """InfluxDB 2 is not in Debian, so its documented answers are played by a stand-in."""
    requests, stored = [], []

    class Version2(BaseHTTPRequestHandler):
        def do_POST(self):
            lines = self.rfile.read(int(self.headers["Content-Length"])).decode().split("\n")
            requests.append((time.monotonic(), self.path, self.headers["Authorization"]))
            status = 503 if len(requests) == 1 else 400 if "bad" in lines else 204
            stored.extend(lines if status == 204 else [])
            self.send_response(status)
            self.send_header("Retry-After", "1")
            self.end_headers()
            if status == 400:
                self.wfile.write(b'{"code": "invalid", "message": "unable to parse \'bad\'"}')

    (tmp_path / "token").write_text("t0ken\n")
    with HTTPServer(("127.0.0.1", 0), Version2) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        settings = 'org = "my org"\nbucket = "b&c"\ntoken_file = "token"'
        with writer(tmp_path, f"http://127.0.0.1:{server.server_port}", settings) as points:
            points.write(["a", "b", "bad", "c"])
            wait_for(lambda: "c" in stored)
        server.shutdown()
    assert (stored, points.health()["dropped"]) == (["a", "b", "c"], 1)
    assert requests[0][1:] == ("/api/v2/write?org=my+org&bucket=b%26c", "Token t0ken")
    assert requests[1][0] - requests[0][0] >= 1
