import importlib
import itertools

from survd.services import systemd


def test_a_start_gets_more_time_with_each_import_and_only_while_it_lasts(tmp_path, monkeypatch):
    told = []
    monkeypatch.setattr(systemd, "notify", told.append)
    monkeypatch.setattr(systemd.time, "monotonic", itertools.count(step=60).__next__)
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("slow_one", "slow_two", "loaded_later"):
        (tmp_path / f"{name}.py").touch()

    with systemd.StartProgress():
        importlib.import_module("slow_one")
        importlib.import_module("slow_two")
        assert told == ["EXTEND_TIMEOUT_USEC=90000000"] * 2
    told.clear()
    importlib.import_module("loaded_later")
    assert told == []  # it would also put off the watchdog
