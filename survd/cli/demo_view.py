"""Tell the demo as it happens: a line for each turn of the story, above a live status."""

from typing import Self

from rich.console import Group
from rich.live import Live
from rich.text import Text

from survd.cli.common import console, duration
from survd.cli.operate.status_view import Document, status_view
from survd.control.state.messages import Event, EventKind
from survd.demo.run import TOKEN
from survd_sim.physics import World

_OPENING = (
    "Simulated: intake → filter → pump → cooler → valve, each with a hot reserve.\n"
    "The filter clogs, and the valve wears. The real daemon sees only noisy telemetry over MQTT.\n"
)


class DemoView:
    def __init__(self, world: World, *, to_stderr: bool) -> None:
        self._world = world
        self._console = console(stderr=to_stderr)
        self._live = Live(console=self._console, auto_refresh=False, redirect_stdout=False)
        self._page = Text()
        self._told: set[tuple[str, str]] = set()

    def __enter__(self) -> Self:
        self._console.print(_OPENING)
        self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._page.plain = ""  # the page has gone with the daemon
        self._live.stop()
        if not self._console.is_terminal:
            self._console.line()

    def on_page(self, address: str) -> None:
        line = Text.assemble("Watch it live at ", (address, "bold"), f" (its token is {TOKEN})")
        self._console.print(line, soft_wrap=True)
        if self._console.is_terminal:
            self._page = line  # kept below the status, as the story scrolls this one away

    def on_event(self, event: Event) -> None:
        style = "bold green" if event.kind is EventKind.SWITCHED else "red" if event.alarm else ""
        self._say(event.block, event.text, style)

    def on_status(self, status: Document) -> None:
        for name, block in status["blocks"].items():
            if block["ta"] is not None and self._is_news("ta", block["active"]):
                low, ta, high = (duration(block[key]) for key in ("ta_low", "ta", "ta_high"))
                self._say(name, f"drift found; Ta = {ta} (90%: {low} to {high})")
            if block["zone"] == "normal" and block["u"] and self._is_news("u", block["active"]):
                self._say(name, f"trouble upstream gives u = {block['u']}, so its mean is shifted")
        self._live.update(Group("", status_view(status), "", self._page), refresh=True)

    def _is_news(self, topic: str, unit: str) -> bool:
        news = (topic, unit) not in self._told
        self._told.add((topic, unit))
        return news

    def _say(self, block: str, text: str, style: str = "") -> None:
        self._console.print(f"{self._world.time:5.1f} s  {block:<7} {text}", style=style)
