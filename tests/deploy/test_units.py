import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT
from tests.system.servers import program

UNITS = ROOT / "deploy/systemd"


def analyze(*arguments):
    return subprocess.run([program("systemd-analyze"), *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("name", ["survd.service", "survd@.service"])
def test_a_unit_is_valid_and_its_exposure_is_at_most_2(tmp_path, name):
    # verify wants the program to exist, so point the unit at this environment's.
    installed = f"ExecStart={Path(sys.executable).parent}/survd"
    path = tmp_path / name.replace("@", "@station")
    path.write_text((UNITS / name).read_text().replace("ExecStart=survd", installed))
    verified = analyze("verify", "--recursive-errors=no", path)
    assert (verified.returncode, verified.stderr) == (0, "")
    report = analyze("security", "--offline=true", path).stdout
    assert float(re.search(r"Overall exposure level for \S+: ([0-9.]+)", report)[1]) <= 2.0


def test_the_template_differs_only_in_what_names_the_plant():
    def settings(name):
        return {line for line in (UNITS / name).read_text().splitlines() if line[:1] != "#"}

    different = settings("survd.service") ^ settings("survd@.service")
    keys = {line.partition("=")[0] for line in different}
    assert keys == {"Description", "ExecStart", "StateDirectory", "SyslogIdentifier"}
