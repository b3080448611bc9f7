import logging
import os
import signal

from survd.cli.common import PlantPath


def run(plant_path: PlantPath) -> None:
    """Run the daemon until SIGTERM or Ctrl-C."""
    import asyncio

    from survd.adapters.plant_file import load_plant
    from survd.daemon.service import Service
    from survd.plant.checks import find_warnings

    file = load_plant(plant_path, to_run=True)
    # The journal stamps each line itself.
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(format=f"{stamp}%(levelname)s %(message)s", level=logging.INFO)
    for warning in find_warnings(file.plant):
        logging.warning("%s", warning)

    async def serve() -> None:
        service = Service(file)
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, service.stop)
        await service.run()

    asyncio.run(serve())
