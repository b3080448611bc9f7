"""Today's survd, and earlier ones installed from the repository's history."""

import json
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support import ROOT

RELEASED = "3d4123bb45bd1e367b6e75c0c84eeb6bdf8c1027"
WROTE_STATE_1 = "c28b5bce4bcbcfc0d4be18f6fa6e4ce0d40aa205"


class Build(NamedTuple):
    source: Path
    python: tuple[str, ...]

    def run(self, *arguments, cwd=None):
        command = [*self.python, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, cwd=cwd, timeout=300)

    def output(self, *arguments, cwd=None):
        done = self.run(*arguments, cwd=cwd)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def ask(self, *arguments, cwd=None):
        """The answer of a survd command to `--json`."""
        return json.loads(self.output("-m", "survd", *arguments, "--json", cwd=cwd))


TODAY = Build(ROOT, (sys.executable,))


def install(commit, folder):
    """Into an environment of its own, which borrows whichever of today's libraries suit it."""
    (source := folder / "source").mkdir()
    subprocess.run(["tar", "-x", "-C", source], input=_archive(commit), check=True)
    venv.create(home := folder / "venv", symlinks=True)
    libraries = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    # Isolated, or it would find today's survd in the working folder.
    build = Build(source, (str(home / "bin/python"), "-I"))
    build.output("-m", "pip", "install", "--no-build-isolation", source)
    assert Path(build.output("-c", "import survd; print(survd.__file__)")).is_relative_to(home)
    return build


def _archive(commit):
    try:
        done = subprocess.run(["git", "archive", commit], capture_output=True, cwd=ROOT)
    except FileNotFoundError:
        pytest.skip("git is not installed, so earlier releases cannot be taken from the history")
    if done.returncode:
        why = done.stderr.decode().partition("\n")[0]
        pytest.skip(f"this checkout's history lacks commit {commit[:7]}; use a full clone ({why})")
    return done.stdout
