"""The commands that tell what the daemon has recorded."""

from survd.cli.report.command import report
from survd.cli.report.lives import lives

COMMANDS = (report, lives)
