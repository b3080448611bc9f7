import json
import re
import subprocess
import sys

import pytest
from matplotlib.image import imread

from tests.reliability.models import EXAMPLES
from tests.support import survd_in_process as survd

STATION = EXAMPLES / "station.toml"
HOSTILE = "[bold]$\\x{$"


def test_analyze_prints_the_promised_fields():
    document = json.loads(survd("analyze", STATION, "--json").stdout)
    assert document["probability"] == pytest.approx(4.711688e-3, rel=1e-6)
    assert document["unavailability"] == pytest.approx(1.189288e-3, rel=1e-6)
    assert (document["method"], document["relative_error"]) == ("exact", 0)
    assert document["mttf"] > document["mission"] == 8760 * 3600
    assert (
        document["cut_sets"][0]["elements"] == list(document["elements"])[:2] == ["psu_1", "psu_2"]
    )


def test_two_designs_are_compared_and_names_stay_text(tmp_path):
    for kind in ("and", "standby"):
        (tmp_path / f"{kind}.toml").write_text(
            f"name = '{HOSTILE}{kind}'\n"
            f"gates.top = {{ kind = '{kind}', inputs = ['{HOSTILE}', 'b'] }}\n"
            f"[elements]\n'{HOSTILE}'.failure_rate = '1e-4/h'\nb.failure_rate = '1e-4/h'"
        )
    done = survd("analyze", "and.toml", "standby.toml", "--plot", "p.png", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert f"{HOSTILE}, b" in done.stdout
    assert done.stdout.split()[-1] == "1.333"
    assert imread(tmp_path / "p.png").std() > 0.05


def test_each_root_is_reported(tmp_path):
    (path := tmp_path / "m.toml").write_text(
        STATION.read_text().replace("\ntop", "\n#").replace("\nstation", "\n#")
    )
    results = json.loads(survd("analyze", path, "--json").stdout)["results"]
    assert [result["top"] for result in results] == ["pumps", "power"]
    survival = (1 - results[0]["probability"]) * (1 - results[1]["probability"])
    assert 1 - survival == pytest.approx(4.711688e-3, rel=1e-6)


def test_bad_input_is_exit_status_2_with_no_traceback():
    done = survd("analyze", STATION, "--top", "pumpz", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == "survd: station has no gate 'pumpz'; did you mean 'pumps'?\n"


def test_the_pump_station_is_given_its_availability_and_mttf():
    report = survd("analyze", EXAMPLES / "pump-station.toml", "--relative-error=0.1").stdout
    assert re.search(r"mean availability +99\.9\d+%", report)
    assert re.search(r"mean time to failure +6\d,\d+ h .* ± ", report)


def test_what_is_infinite_is_shown_so_and_is_null_in_json(tmp_path):
    for name, second in ("a", "failure_rate = '1e-4/h'"), ("b", "probability = 0"):
        (tmp_path / f"{name}.toml").write_text(
            "gates.top = { kind = 'and', inputs = ['x', 'y'] }\n"
            f"[elements]\nx.mtbf = '1y'\ny.{second}"
        )
    report = survd("analyze", "a.toml", "b.toml", cwd=tmp_path).stdout
    assert re.search(r"^x .* ∞ *$", report, re.MULTILINE)
    assert report.split()[-4:] == ["∞"] * 4  # the MTTF, and each gain
    first, second = json.loads(survd("analyze", "a.toml", "b.toml", "--json", cwd=tmp_path).stdout)[
        "results"
    ]
    assert first["elements"]["x"]["risk_reduction"] is second["gain"]["mttf"] is None


def test_a_tested_element_is_reported_and_drawn_as_being_down(tmp_path):
    def run(value):
        (tmp_path / "m.xml").write_text(
            '<opsa-mef><define-gate name="g"><event name="a"/></define-gate>'
            f'<define-basic-event name="a">{value}</define-basic-event></opsa-mef>'
        )
        return survd("analyze", "m.xml", "--plot", "p.svg", cwd=tmp_path)

    numbers = "".join(f'<float value="{n}"/>' for n in (1e-5, 720, 360))
    report = run(f"<periodic-test>{numbers}<system-mission-time/></periodic-test>").stdout
    picture = (tmp_path / "p.svg").read_text()
    assert ("being down" in report, "probability of failure" in report) == (True, False)
    assert ("being down" in picture, "R(t)" in picture) == (True, False)
    bare = run("")
    assert (bare.returncode, bare.stdout.split()[-1]) == (0, "a")
    assert "nothing is drawn" in bare.stderr


def test_a_model_given_to_simulate_is_sent_to_analyze():
    done = survd("simulate", STATION)
    assert done.returncode == 2
    assert f"survd analyze {STATION} --method simulation" in done.stderr


def test_importing_survd_loads_nothing_heavy():
    code = "import survd, sys; sys.exit('numpy' in sys.modules or 'pydantic' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
