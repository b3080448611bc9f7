"""Run the demo."""

import asyncio
import contextlib
import tempfile
from collections.abc import Callable
from importlib import resources
from pathlib import Path

from survd.control.reporting.json_documents import Document
from survd.control.state.messages import Event
from survd.daemon.service import Service
from survd.demo.broker import embedded_broker
from survd.demo.scenario import scenario_for
from survd.errors import SurvdError
from survd.files.plant import PlantFile
from survd.plant.parse import parse_plant
from survd.plant.schema import Influx, Mqtt, Plant
from survd_sim.link import operate
from survd_sim.physics import World

_FULL_STORY = 40.0  # seconds; a shorter demo tells it faster
_FILTER_LIFE = 30.0

# It guards nothing real, so it is no secret and may be printed.
TOKEN = "survd-demo-token"


class Demo:
    def __init__(self, duration: float, broker: str | None, influx: str | None) -> None:
        self._duration, self._broker, self._influx = duration, broker, influx
        time_scale = min(1, duration / _FULL_STORY)
        plant = parse_plant(
            resources.files(__package__).joinpath("station.toml").read_text("utf-8")
        )
        blocks = {
            name: block.model_copy(update={"switch_time": block.switch_time * time_scale})
            for name, block in plant.blocks.items()
        }
        times = {"tick": plant.tick * time_scale, "horizon": plant.horizon * time_scale}
        self._plant = plant.model_copy(update={**times, "blocks": blocks})
        self.world = World(scenario_for(self._plant, _FILTER_LIFE * time_scale, duration))

    async def run(
        self,
        on_page: Callable[[str], None],
        on_status: Callable[[Document], None],
        on_event: Callable[[Event], None],
    ) -> None:
        async with contextlib.AsyncExitStack() as stack:
            broker = self._broker or await stack.enter_async_context(embedded_broker())
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="survd-demo-")))
            file = PlantFile(self._connected_plant(broker), folder)
            file.state_path("token").touch(0o600)
            file.state_path("token").write_text(TOKEN)
            service = Service(file, on_event)
            daemon = asyncio.create_task(service.run())
            stack.push_async_callback(_finish, service, daemon)

            ready = asyncio.create_task(service.ready.wait())
            await asyncio.wait([daemon, ready], return_when=asyncio.FIRST_COMPLETED)
            if not service.status()["connected"]:
                raise SurvdError(f"cannot reach the broker at {broker}; start it or omit --broker")
            on_page(f"http://{service.address}/")
            plant = asyncio.create_task(
                operate(self.world, self._plant.name, broker, until=self._duration)
            )
            stack.callback(plant.cancel)
            while not (plant.done() or daemon.done()):
                await asyncio.wait([plant], timeout=self._plant.tick)
                on_status(service.status())
            try:
                if plant.done():
                    plant.result()
            except ConnectionError as error:
                raise SurvdError(str(error)) from None

    def _connected_plant(self, broker: str) -> Plant:
        influx = Influx(url=self._influx) if self._influx else None
        settings = {"mqtt": Mqtt(url=broker), "influx": influx, "state_dir": "."}
        return self._plant.model_copy(update=settings)


async def _finish(service: Service, daemon: asyncio.Task[None]) -> None:
    service.stop()
    await daemon
