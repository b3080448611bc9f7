"""The demo and the wheel."""

import json
import re
import signal
import subprocess
import sys
import zipfile

from survd.web.client import Client
from tests.support import ROOT, survd
from tests.system.servers import Process, free_port, http, wait_for


def test_the_demo_tells_its_story_in_order():
    result = survd("demo", "--duration", "12s", "--json")
    assert json.loads(result.stdout) == {"switches": 1, "failures": 0}
    turns = ("drift found", "switching filter-a", "filter-b has taken over")
    places = [result.stderr.index(turn) for turn in turns]
    assert places == sorted(places)
    assert result.stderr.index("mean is shifted") < places[1]
    assert "Traceback" not in result.stderr


def test_the_demo_prints_the_address_and_the_token_of_its_page(tmp_path, start):
    demo = start(Process(tmp_path, "demo", sys.executable, "-m", "survd", "demo"))
    printed = wait_for(lambda: re.search(r"http://(\S+):(\d+)/ \(its token is (\S+)\)", demo.log))
    host, port, token = printed.groups()
    assert "<title>survd</title>" in http(f"http://{host}:{port}/")
    assert Client("demo", host, int(port)).act("pause", {}, [token])["kind"] == "paused"
    demo.process.send_signal(signal.SIGINT)
    assert demo.process.wait(15) == 0


def test_sigint_ends_a_demo_that_was_started_with_it_ignored(tmp_path, start):
    ignoring = "sh", "-c", 'trap "" INT; exec "$@"', "sh"
    demo = start(Process(tmp_path, "demo", *ignoring, sys.executable, "-m", "survd", "demo"))
    wait_for(lambda: "its token is" in demo.log)
    demo.process.send_signal(signal.SIGINT)
    assert demo.process.wait(15) == 0


def test_the_demo_says_when_the_broker_is_missing():
    result = survd("demo", "--broker", f"mqtt://127.0.0.1:{free_port()}")
    assert (result.returncode, "cannot reach the broker" in result.stderr) == (1, True)


def test_the_simulator_counts_a_failure_that_nobody_prevents(tmp_path, start, broker):
    run = "run", ROOT / "config/simulated/station.toml", "--broker", broker.url, "--speed", 100
    simulator = start(
        Process(tmp_path, "sim", sys.executable, "-m", "survd_sim", *run, "--until", 170)
    )
    assert simulator.process.wait(30) == 0
    assert json.loads(simulator.log) == {"switches": 0, "failures": 1}


def test_the_wheel_holds_both_packages_and_their_data(tmp_path):
    build = sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = set(wheel.namelist())
    assert {"survd/demo/station.toml", "survd/cli/starter.toml", "survd_sim/physics.py"} <= names
