"""Disks on which the install guide's first step, which takes the longest, has been followed."""

import time

from tests.box.cache import cached
from tests.box.guide import install_step
from tests.box.machine import Machine


def after_first_step(name, debian, checkouts, supplies):
    checkout = checkouts / name
    step = install_step(1, checkout)

    def make(folder):
        with Machine(folder, debian, debian / "disk", supplies) as machine:
            began = time.monotonic()
            machine.run(f"cd /mnt/{name}\n{step}")
            print(f"step 1 of {name} took {time.monotonic() - began:.0f} s")
            machine.shut_down()

    installed = [checkout / part for part in ("pyproject.toml", "survd", "simulators")]
    return cached(name, [debian.name, step, *installed], make) / "disk"
