import json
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


def test_importing_survd_loads_nothing_heavy():
    code = "import survd, sys; sys.exit('numpy' in sys.modules or 'pydantic' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
