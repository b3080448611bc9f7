"""The process that the daemon starts for `learn = true`: a Job comes in, and a Result goes out.

Both are pickled, and pass only through the pipes between the two processes.
"""

import os
import pickle
import sys
import threading

from survd.cli.history.provenance import provenance
from survd.control.recording.life_record import Outcome
from survd.errors import InputError, SurvdError
from survd.files.learned_model import LearnedModelFile, write_model
from survd.files.learning_folder import Job, Result
from survd.storage.lives import read_lives
from survd.study.endings import Endings
from survd.study.recorded import as_lives
from survd.study.relearning import relearn

_NEWEST = 100  # lives; equipment and duty change, and more would teach little


def learn(job: Job) -> Result:
    ((name, block),) = job.plant.blocks.items()
    ended = [one for one in read_lives(job.lives, name) if one.facts.outcome != Outcome.RUNNING]
    endings = Endings(block, as_lives(job.plant, ended)[-_NEWEST:])
    try:
        contest = relearn(job.plant, endings, job.in_use, job.errors)
    except InputError as error:
        why = str(error).partition("; only if each record")[0]  # that flag is not the daemon's
        return Result(f"nothing is learned yet: {why}")
    rival = "the model in use" if job.in_use else "the trend"
    text = (
        f"from {endings.count} lives, with an error of {contest.new_error:.1%} on lives that it "
        f"had not seen, against {contest.old_error:.1%} for {rival}"
    )
    if contest.objection:
        text = f"a new model is not used, as {contest.objection}; it is {text}"
        return Result(text, recommendation=contest.recommendation)
    record = provenance(contest.fit, job.plant.name, name, "recorded:")
    job.folder.create()
    write_model(job.folder.candidate, file := LearnedModelFile.of(contest.fit.model, record))
    text = f"a new model is in use, {text}"
    return Result(text, file.model(), contest.errors, contest.recommendation)


def _end_with_the_daemon() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_daemon, daemon=True).start()
    try:
        pickle.dump(learn(job), sys.stdout.buffer)
    except SurvdError as error:
        sys.exit(str(error))
