import contextlib
import shutil

import pytest

from tests.box.guide import install_step
from tests.box.installed import after_first_step
from tests.box.machine import Machine
from tests.box.supplies import bare_debian, make_supplies


@pytest.fixture(scope="session")
def checkouts(tmp_path_factory):
    """The folder that the machine sees as /mnt."""
    yield (folder := tmp_path_factory.mktemp("supplies"))
    shutil.rmtree(folder)


@pytest.fixture(scope="session")
def installed(tmp_path_factory, checkouts):
    """Gives a way to boot a machine with "today" or "released" installed, up to the plant file."""
    debian, supplies = bare_debian(), make_supplies(checkouts)

    @contextlib.contextmanager
    def boot(name):
        disk = after_first_step(name, debian, checkouts, supplies)
        machine = Machine(tmp_path_factory.mktemp(name), debian, disk, supplies)
        try:
            with machine:
                for step in (2, 3):
                    machine.run(f"cd /mnt/{name}\n{install_step(step, checkouts / name)}")
                yield machine
        finally:
            machine.disk.unlink()

    yield boot
    supplies.unlink()
