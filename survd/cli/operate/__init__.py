"""The commands that talk to a running daemon."""

from survd.cli.operate.actions import (
    lockout,
    pause,
    repaired,
    resume,
    rotate,
    settle,
    switch,
    unlock,
)
from survd.cli.operate.events import events
from survd.cli.operate.status import status

COMMANDS = (status, events, switch, rotate, settle, pause, resume, repaired, lockout, unlock)
