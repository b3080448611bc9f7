"""Runs the manual's worked examples as they stand on the page.

    def test_the_example(tmp_path):
        with Reader(tmp_path, {"1883": broker.port}) as reader:
            reader.follow("guides/relays.md", "An example")

`follow` takes the fenced blocks of a page under docs/, or of the sections with the given headings,
in order. It works in the reader's folder, which starts with a copy of config/.

- A block whose first line is like ```toml title="plant.toml" is written to that file. With
  append="plant.toml", it is added to the end of the file.
- In a ```console block, a line that starts with `$ ` is a command, which a last `\\` continues.
  The lines below it are all that it prints, on both streams, with `…` for any text that varies or
  is left out, over any number of lines. Spaces and line breaks only part words, so columns may be
  narrowed and lines wrapped. With no lines below it, a command may print anything.
- A command must exit with 0, unless its comment says `exits with N`.
- A command that ends in `&` runs until the reader's `with` block ends, as `reader.jobs[-1]`.
  The lines below it are what it starts by printing, and are waited for. As in a shell,
  `kill %name` and `kill -HUP %name` signal the job whose command starts with that name.
- Any other block, such as ```sh, is for show and is not run.

A plain `survd …` command runs in this process, which saves a second. Anything else goes to bash,
with this Python's scripts on the path. `export NAME=value` holds for the later commands.
"""

import io
import os
import re
import shlex
import shutil
import signal
import sys
import textwrap
import time
from contextlib import ExitStack, chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from subprocess import PIPE, STDOUT, run
from unittest import mock

from survd.cli import main
from tests.support import ROOT
from tests.system.servers import Process, starting

PATIENCE = 40  # seconds
_HEADING_OR_BLOCK = re.compile(r"^(#+) (.*)|^( *)```(.*)\n((?s:.*?))^\3```$", re.MULTILINE)


def blocks(page, heading=None):
    """The (info string, text) of each fenced block of a page, or under one of its headings."""
    found, depth = [], None if heading else 0
    text = (ROOT / "docs" / page).read_text()
    for hashes, title, _, info, body in _HEADING_OR_BLOCK.findall(text):
        if not hashes and depth is not None:
            found.append((info, textwrap.dedent(body)))
        elif hashes and depth is None and title == heading:
            depth = len(hashes)
        elif hashes and depth and len(hashes) <= depth:
            break
    assert found, f"{page} has no example under {heading!r}"
    return found


def matches(shown, printed):
    """Whether `printed` is what the page shows, in which `…` stands for anything."""
    first, *rest = " ".join(shown.split()).split("…")
    printed = " ".join(printed.split())
    if not rest:
        return printed == first
    # An atomic group takes each piece where it first fits, so a mismatch is found at once.
    middle = "".join(f"(?>.*?{_words(piece)})" for piece in rest[:-1])
    return bool(re.fullmatch(f"{_words(first)}{middle}.*{_words(rest[-1])}", printed))


def _words(piece):
    """A space beside a `…` is the edge of a word, and need not be printed."""
    before, after = r"(?<!\S)" * piece.startswith(" "), r"(?!\S)" * piece.endswith(" ")
    return before + re.escape(piece.strip()) + after if piece.strip() else ""


class Reader:
    """Someone who types what the manual says.

    `replace` maps text on the page, such as a port, to what stands for it in files, commands and
    output alike. A command that starts with one of `repeat` is run again until it prints what the
    page shows, as when a daemon has yet to get there.
    """

    def __init__(self, folder, replace=None, repeat=()):
        self.folder, self.replace, self.repeat = Path(folder), dict(replace or {}), tuple(repeat)
        self.environment = {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "COLUMNS": "120",
        }
        self.jobs, self._stack = [], ExitStack()
        self._start = self._stack.enter_context(starting())
        shutil.copytree(ROOT / "config", self.folder / "config", dirs_exist_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        return self._stack.__exit__(*error)

    def follow(self, page, *headings):
        """Do what the page says, and return all that its commands printed."""
        printed, acted = [], False
        for heading in headings or [None]:
            for info, text in blocks(page, heading):
                if file := re.search(r'\b(title|append)="(.+?)"', info):
                    self._write(file[2], self._replaced(text), "a" if file[1] == "append" else "w")
                elif info == "console":
                    steps = re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.M)
                    printed += [self.type(command, shown) for command, shown in steps]
                acted = acted or bool(file or printed)
        assert acted, f"{page} has nothing to run under {headings}"
        return "".join(printed)

    def type(self, command, shown=""):
        """Run one command as if the page had it, and return what it printed."""
        command, shown = self._replaced(command).replace("\\\n", ""), self._replaced(shown)
        command, comment = re.fullmatch(r"(.*?)(?:\s+# (.*))?\s*", command).groups("")
        if command.endswith("&"):
            return self._run_in_background(command[:-1], shown)
        expected = int(said[1]) if (said := re.search(r"exits with (\d)", comment)) else 0
        deadline = time.monotonic() + PATIENCE * command.startswith(self.repeat)
        while True:
            status, printed = self._run(command)
            if status == expected and (not shown.strip() or matches(shown, printed)):
                return printed
            assert time.monotonic() < deadline, (
                f"$ {command}\nexited with {status} and printed:\n{printed}\nThe page has:\n{shown}"
            )
            time.sleep(0.1)

    def _replaced(self, text):
        if not self.replace:
            return text
        longest_first = sorted(self.replace, key=len, reverse=True)
        pattern = "|".join(map(re.escape, longest_first))
        return re.sub(pattern, lambda found: str(self.replace[found[0]]), text)

    def _write(self, name, text, mode):
        (path := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        with path.open(mode) as file:
            file.write(text)

    def _run(self, command):
        if export := re.fullmatch(r"export (\w+)=(.*)", command):
            status, self.environment[export[1]] = self._run(f"printf %s {export[2]}")
            return status, ""
        if kill := re.fullmatch(r"kill (-HUP )?%(\S+)", command):
            return self._signal(kill[2], signal.SIGHUP if kill[1] else signal.SIGTERM)
        if command.startswith("survd ") and not re.search(r"[|&;<>$*`~]", command):
            return self._run_in_process(shlex.split(command))
        shell, environment = ["bash", "-o", "pipefail", "-c"], os.environ | self.environment
        options = {"stdout": PIPE, "stderr": STDOUT, "text": True, "timeout": 120}
        done = run([*shell, command], cwd=self.folder, env=environment, **options)
        return done.returncode, done.stdout

    def _signal(self, name, number):
        running = (job for job in self.jobs if job.process.poll() is None)
        (job,) = (job for job in running if job.typed.startswith(name))
        job.process.send_signal(number)
        if number == signal.SIGTERM:
            job.process.wait(PATIENCE)
        return 0, ""

    def _run_in_process(self, words):
        screen = io.StringIO()  # one for both streams, as on a terminal
        with (
            chdir(self.folder),
            redirect_stdout(screen),
            redirect_stderr(screen),
            mock.patch("sys.argv", words),
            mock.patch.dict(os.environ, self.environment),
        ):
            try:
                status = main()
            except SystemExit as ended:
                status = ended.code
        return status or 0, screen.getvalue()

    def _run_in_background(self, command, shown):
        script = f"cd {shlex.quote(str(self.folder))} && exec env {command}"
        name = f"job-{len(self.jobs) + 1}"
        job = self._start(Process(self.folder, name, "bash", "-c", script, env=self.environment))
        job.typed = command
        self.jobs.append(job)
        deadline = time.monotonic() + PATIENCE
        while not matches(f"{shown} …", job.log):
            waiting = job.process.poll() is None and time.monotonic() < deadline
            assert waiting or matches(f"{shown} …", job.log), (
                f"$ {command}&\nprinted:\n{job.log}\nThe page has:\n{shown}"
            )
            time.sleep(0.05)
        return job.log
