"""Run one of survd's own modules in a process that gives way to the daemon."""

import asyncio
import contextlib
import os
import pickle
import sys
from pathlib import Path

from survd.errors import SurvdError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LOKY_MAX_CPU_COUNT"), "1")
_PACKAGES = Path(__file__).parents[2]


async def run_module(module: str, job: object, *, when_idle: bool = False) -> object:
    """The module reads its pickled job and writes its pickled result.

    Its input closes if the daemon dies. `when_idle`, it gets only time that nothing else wants.
    """
    pipe, found = asyncio.subprocess.PIPE, [os.environ.get("PYTHONPATH"), str(_PACKAGES)]
    environment = os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, found))}
    try:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", module),
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            env=environment,
            start_new_session=True,  # Ctrl-C is the daemon's to handle
        )
    except OSError as error:
        raise SurvdError(f"its process cannot be started ({error.strerror})") from None
    assert process.stdin
    assert process.stdout
    assert process.stderr
    try:
        _give_way(process.pid, when_idle)
        process.stdin.write(pickle.dumps(job))
        result, complaint = await asyncio.gather(process.stdout.read(), process.stderr.read())
        if status := await process.wait():
            last_words = complaint.decode(errors="replace").strip().rpartition("\n")[2]
            raise SurvdError(last_words or f"its process ended with status {status}")
        return pickle.loads(result)
    finally:
        process.stdin.close()
        with contextlib.suppress(ProcessLookupError):
            process.kill()


def _give_way(pid: int, when_idle: bool) -> None:
    """Also if memory runs out. Each is a best effort, as systems differ."""
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, 19 if when_idle else 5)
    with contextlib.suppress(OSError, AttributeError):
        if when_idle:
            os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
    with contextlib.suppress(OSError):
        Path(f"/proc/{pid}/oom_score_adj").write_text("1000")
