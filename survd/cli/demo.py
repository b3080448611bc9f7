import contextlib
import logging
import signal
from typing import Annotated

import typer

from survd.cli.common import AsJson, parse_option, plural, print_json
from survd.errors import InputError
from survd.plant.quantities import parse_duration

_SHORTEST = 5


def demo(
    duration: Annotated[str, typer.Option(help="How long to run; less tells it faster.")] = "40s",
    broker: Annotated[str | None, typer.Option(help="Use this broker: mqtt://host:port.")] = None,
    influx: Annotated[
        str | None, typer.Option(help="Also write to this InfluxDB 1.x: http://host:port.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Watch the daemon guard a simulated plant. Nothing needs setting up.

    It prints the address of its live page. For more time there, give a longer --duration.

    Example: survd demo --duration 5min
    """
    import asyncio

    from survd.cli.demo_view import DemoView
    from survd.demo.run import Demo
    from survd.plant.fields import broker_url, influx_url

    seconds = parse_option("--duration", duration, parse_duration)
    if seconds < _SHORTEST:
        raise InputError(f"--duration: the demo needs at least {_SHORTEST}s")
    if broker and not parse_option("--broker", broker, broker_url).startswith("mqtt://"):
        raise InputError("--broker: the simulated plant has no TLS; write mqtt://host:port")
    running = Demo(seconds, broker, influx and parse_option("--influx", influx, influx_url))

    # The view reports the daemon's events and troubles, so its log would only repeat them.
    logging.disable(logging.ERROR)  # aiomqtt sets its own level, so the root's would not do
    # Like `survd run`, end on SIGINT even as a background job, which inherits it as ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with (
        DemoView(running.world, to_stderr=as_json) as view,
        contextlib.suppress(KeyboardInterrupt),
    ):
        asyncio.run(running.run(view.on_page, view.on_status, view.on_event))
    switches, failures = running.world.switches, running.world.failures
    if as_json:
        print_json({"switches": switches, "failures": failures})
    else:
        counts = f"{plural(switches, 'switch', 'switches')} and {plural(failures, 'failure')}"
        print(f"\nThe simulator saw {counts}.\nTo describe your own plant, run: survd init")
