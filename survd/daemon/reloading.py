"""The slow parts of a reload run beside the loop, so that the broker and etcd hear from it."""

import asyncio
import sys
from collections.abc import Callable
from typing import TypeVar

from survd.errors import InputError
from survd.plant.schema import Plant

Result = TypeVar("Result")

_FIXED_AT_START = ("name", "state_dir", "mqtt", "influx", "etcd", "http")
_TURN = 1e-4  # seconds


def check_reloadable(old: Plant, new: Plant) -> None:
    if fixed := [key for key in _FIXED_AT_START if getattr(new, key) != getattr(old, key)]:
        raise InputError(f"a change to {', '.join(fixed)} needs a restart")


async def beside_the_loop(work: Callable[[], Result]) -> Result:
    """After each read of a socket the loop waits out a busy thread's turn, by default of 5 ms."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_TURN)
    try:
        return await asyncio.to_thread(work)
    finally:
        sys.setswitchinterval(usual)
