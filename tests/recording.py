"""A bench whose lives are recorded as the daemon records them."""

from survd.control.operators.actions import ACTIONS
from survd.control.operators.handler import carry_out
from survd.control.recording.recorder import Recorder
from survd.storage.lives import LifeFile, read_lives
from survd.study.recorded import age_of, as_lives
from tests.support import Bench, stored

SHADOW = 'mode = "shadow"'


class RecordingBench(Bench):
    def __init__(self, path, *blocks, **options):
        super().__init__(*blocks, **options)
        self.path, self.file, self._made_of = path, LifeFile(path), (blocks, options)
        self.recorder = Recorder(self.controller, self.file.unfinished(), 0)
        self.controller.on_tracked = lambda samples, resting: resting or self.recorder.hear(samples)

    def long_tick(self, readings_by_second):
        super().long_tick(readings_by_second)
        self.recorder.review(self.step.snapshot, 0)

    def do(self, action, **body):
        carry_out(self.controller, ACTIONS[action].model_validate(body), self.now)

    def save(self):
        self.file.write(self.recorder.drain())

    def restarted(self):
        """With no chance to save anything more."""
        self.file.close()
        blocks, options = self._made_of
        kept = {"roster": stored(self.controller.roster), "now": self.now}
        bench = RecordingBench(self.path, *blocks, **options | kept)
        bench.controller.restore(self.controller.checkpoint(self.now))
        return bench

    def recorded(self):
        self.save()
        return read_lives(self.path)

    def outcomes(self):
        return [(one.facts.unit, one.facts.outcome, age_of(one)) for one in self.recorded()]

    def lives(self, warn=lambda _: None):
        return as_lives(self.controller.plant, self.recorded(), warn)
