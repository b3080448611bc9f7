"""The daemon forecasts with a learned model."""

import time

import pytest

from tests.files.test_learned_model import FROZEN, SETTINGS, frozen_life
from tests.support import block
from tests.system.servers import Daemon, wait_for


def start_and_check_its_forecast(folder, start, broker, spy):
    """A daemon with the `pump.model` in this folder, which must foresee a life of 100 s."""
    daemon = start(Daemon(folder, block(settings=SETTINGS), broker.url)).online()
    (x, y), began = frozen_life(100).values.values(), time.time() - 50
    spy.publish("telemetry/a", [{"time": began + n, "x": x[n], "y": y[n]} for n in range(51)])
    wait_for(lambda: daemon.block()["forecast"]["source"] == "model")
    assert daemon.block()["ta"] == pytest.approx(100, rel=0.05)
    return daemon


def test_the_daemon_forecasts_with_its_model_and_keeps_it_if_a_new_one_is_damaged(
    tmp_path, start, broker, spy
):
    model = tmp_path / "pump.model"
    model.write_bytes(FROZEN.read_bytes())
    daemon = start_and_check_its_forecast(tmp_path, start, broker, spy)

    model.write_text("{")
    daemon.reload("", "")
    wait_for(lambda: "reload" in daemon.alarms())
    assert daemon.block()["ta"] == pytest.approx(100, rel=0.05)
