"""All that the machine is given, as it has no network: Debian, checkouts of survd, and wheels."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from tests.box.cache import cached
from tests.box.guide import install_step
from tests.support import ROOT
from tests.system.compatibility.builds import RELEASED
from tests.system.servers import program

HERE = Path(__file__).parent


def bare_debian():
    """With what the guide installs, and InfluxDB, in a repository of its own."""
    packages = [*re.search(r"apt-get install -y (.*)", install_step(1))[1].split(), "influxdb"]
    script, as_root = HERE / "make-root.sh", ["sudo"] if os.getuid() else []
    return cached(
        "debian",
        [script, HERE / "guest", *packages],
        lambda folder: subprocess.run([*as_root, script, folder, *packages], check=True),
    )


def make_supplies(folder):
    """Fill the folder with today/, released/ and wheels/, and return a disk that holds it."""
    for name in _git("ls-files", "-z", "--cached", "--others", "--exclude-standard").split(b"\0"):
        if (source := ROOT / os.fsdecode(name)).is_file():
            (copy := folder / "today" / os.fsdecode(name)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, copy)
    archive = _git("archive", "--prefix=released/", RELEASED)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    for checkout in ("today", "released"):
        shutil.copytree(_wheels(folder / checkout), folder / "wheels", dirs_exist_ok=True)
    disk = folder.with_suffix(".disk")
    subprocess.run([program("mke2fs"), "-q", "-t", "ext4", "-d", folder, disk, "1G"], check=True)
    return disk


def _wheels(checkout):
    project = tomllib.loads((checkout / "pyproject.toml").read_text())
    wanted = project["build-system"]["requires"] + project["project"]["dependencies"]
    # Debian's Python need not be the one that runs the tests.
    policy = subprocess.check_output(["apt-cache", "show", "python3"], text=True)
    python = re.search(r"^Version: (\d+\.\d+)", policy, re.MULTILINE)[1]
    pip = sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:"
    return cached(
        f"wheels-{checkout.name}",
        [python, *wanted],
        lambda to: subprocess.run(
            [*pip, "--python-version", python, "-d", to, *wanted], check=True
        ),
    )


def _git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=ROOT)
