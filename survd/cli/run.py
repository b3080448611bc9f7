import gc
import logging
import os
import signal
from functools import partial

from survd.cli.common import PlantPath


def run(plant_path: PlantPath) -> None:
    """Run the daemon until SIGTERM or Ctrl-C. SIGHUP reloads the plant file.

    Example: survd run plant.toml
    """
    # Until the service can take it, a reload must wait rather than end the process.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    # The matrices are small, and idle BLAS threads would spin on the cores that others need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from survd.services.systemd import LogFormat, StartProgress

    with StartProgress() as progress:
        gc.disable()  # what is imported stays, so looking for garbage in it only takes time
        import asyncio

        from survd.daemon.gathering import GatheringSelector
        from survd.daemon.service import Service
        from survd.files.plant import load_plant
        from survd.plant.checks import find_warnings
        from survd.plant.errors import in_brief

        gc.freeze()
        gc.enable()
        load = partial(load_plant, plant_path, to_run=True)
        file = load()
    (handler := logging.StreamHandler()).setFormatter(LogFormat())
    logging.basicConfig(handlers=[handler], level=logging.INFO)
    logging.raiseExceptions = False  # the log may be on the disk that is full
    for warning in in_brief(find_warnings(file.plant)):
        logging.warning("%s", warning)

    async def serve() -> None:
        service, loop = Service(file), asyncio.get_running_loop()
        selector.may_gather = service.may_gather
        progress.step()  # the stored state is open
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, service.stop)
        loop.add_signal_handler(signal.SIGHUP, service.reload, load)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])
        await service.run()

    selector = GatheringSelector()
    with asyncio.Runner(loop_factory=partial(asyncio.SelectorEventLoop, selector)) as runner:
        runner.run(serve())
