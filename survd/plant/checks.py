"""Faults that lie between keys, and settings that are legal but probably not meant."""

import zlib
from collections.abc import Iterator

from survd.plant.duty_checks import duty_warnings
from survd.plant.errors import Fault, Key, suggest
from survd.plant.fault_tree import plant_tree_faults, plant_tree_warnings
from survd.plant.load_checks import load_faults, load_warnings
from survd.plant.parameter import Parameter
from survd.plant.schema import Block, Etcd, Influx, Mqtt, Plant

_ETCD_REQUEST = 1.5 * 2**20  # bytes; its default limit
_BYTES_A_UNIT = 85  # in a packed roster, once every unit has run and every block been switched


def find_faults(plant: Plant) -> Iterator[Fault]:
    yield from _broker_faults(plant.mqtt)
    if plant.influx:
        yield from _database_faults(plant.influx)
    if plant.etcd:
        yield from _cluster_faults(plant.etcd)
    if plant.notify and not (plant.notify.urls_file or plant.notify.heartbeat_file):
        yield Fault(("notify", "urls_file"), "is missing; name a file with one Apprise URL a line")
    yield from _unit_faults(plant)
    yield from plant_tree_faults(plant.top, plant.gates, plant.blocks)
    for name, block in plant.blocks.items():
        key = ("blocks", name)
        for target in block.feeds:
            if target == name:
                yield Fault((*key, "feeds"), "a block cannot feed itself; remove it from the list")
            elif target not in plant.blocks:
                fix = suggest(target, plant.blocks)
                yield Fault((*key, "feeds"), f"there is no block {target!r}; {fix}")
        for target in block.gains:
            if target not in block.feeds:
                problem = "the block does not feed it; add it to feeds, or remove the gain"
                yield Fault((*key, "gains", target), problem)
        yield from _timing_faults(key, block, plant.tick)
        yield from _level_faults(key, block)
        yield from _relay_faults(key, block)
        yield from load_faults(key, block)


def find_warnings(plant: Plant) -> Iterator[Fault]:
    yield from _server_warnings(plant)
    yield from plant_tree_warnings(plant.top, plant.gates, plant.blocks)
    for name, block in plant.blocks.items():
        key = ("blocks", name)
        if not block.has_limit and not block.model:
            yield Fault(key, "no parameter has a high or low limit, so it is never switched")
        elif not block.has_limit and block.policy in ("sample", "mean"):
            yield Fault((*key, "policy"), "uses no forecast, and with no limit it never switches")
        elif len(block.units) > 1 and block.switch_time == 0:
            yield Fault((*key, "switch_time"), "is 0, so a switchover is taken to be instant")
        yield from duty_warnings(key, block)
        yield from load_warnings(key, block)


def _server_warnings(plant: Plant) -> Iterator[Fault]:
    if plant.influx and plant.influx.bucket and not plant.influx.org:
        problem = "is missing, and InfluxDB 2 takes no point without it; for 3.x, any name will do"
        yield Fault(("influx", "org"), problem)
    if plant.etcd and (size := _packed_roster_size(plant)) > _ETCD_REQUEST:
        yield Fault(
            ("etcd",),
            f"the roster of {len(plant.blocks):,} blocks may grow to {size / 2**20:.1f} MiB, and "
            "etcd's limit is 1.5 MiB, beyond which no node can lead; split the plant, or start "
            f"etcd with --max-request-bytes={2 * size}",
        )


def _packed_roster_size(plant: Plant) -> int:
    """A unit is named in up to three tables, and a block in up to five."""
    units = dict.fromkeys(unit for block in plant.blocks.values() for unit in block.units)
    of_units, of_blocks = (len(zlib.compress(" ".join(n).encode())) for n in (units, plant.blocks))
    return _BYTES_A_UNIT * len(units) + 3 * of_units + 5 * of_blocks


def _broker_faults(mqtt: Mqtt) -> Iterator[Fault]:
    if mqtt.password_file and not mqtt.username:
        yield Fault(("mqtt", "password_file"), "needs a user; add username")
    yield from _certificate_faults(("mqtt", "url"), mqtt, "mqtts")


def _cluster_faults(etcd: Etcd) -> Iterator[Fault]:
    if not 3 <= etcd.lease <= 3600:
        yield Fault(("etcd", "lease"), "must outlast an election in etcd; write 3s to 1h")
    yield from _login_faults("etcd", etcd)
    yield from _certificate_faults(("etcd", "endpoints"), etcd, "https")


def _certificate_faults(url: Key, server: Mqtt | Etcd | Influx, scheme: str) -> Iterator[Fault]:
    if server.key_file and not server.cert_file:
        yield Fault((url[0], "key_file"), "needs its certificate; add cert_file")
    if (server.ca_file or server.cert_file) and not server.uses_tls:
        yield Fault(url, f"certificates are set but TLS is off; write {scheme}://")


def _database_faults(influx: Influx) -> Iterator[Fault]:
    if influx.bucket:
        for key in sorted(influx.model_fields_set & {"database", "username", "password_file"}):
            yield Fault(("influx", key), "is for InfluxDB 1.x, and bucket is for 2.x; remove one")
    elif influx.org or influx.token_file:
        yield Fault(("influx", "bucket"), "is missing; org and token_file need it")
    else:
        yield from _login_faults("influx", influx)
    yield from _certificate_faults(("influx", "url"), influx, "https")


def _login_faults(table: str, server: Etcd | Influx) -> Iterator[Fault]:
    if bool(server.username) != bool(server.password_file):
        yield Fault((table, "username"), "goes with password_file; give both or neither")


def _unit_faults(plant: Plant) -> Iterator[Fault]:
    in_service: dict[str, str] = {}
    for name, block in plant.blocks.items():
        key, first = ("blocks", name, "units"), block.units[0]
        if len(set(block.units)) < len(block.units):
            yield Fault(key, "names a unit twice; list each once")
        if (other := in_service.setdefault(first, name)) != name:
            yield Fault(key, f"{first!r} is already in service in {other!r}; put another first")


def _timing_faults(key: Key, block: Block, tick: float) -> Iterator[Fault]:
    if block.command_lifetime <= block.switch_time:
        yield Fault((*key, "command_timeout"), "ends before the switch can; exceed switch_time")
    if block.stale_after and block.stale_after < 2 * tick:
        yield Fault((*key, "stale_after"), "is too short to be met; make it two ticks or more")


def _relay_faults(key: Key, block: Block) -> Iterator[Fault]:
    if block.relays and (bare := [unit for unit in block.units if unit not in block.relays]):
        yield Fault((*key, "relays"), f"{bare[0]!r} has no relay; give one to every unit or none")
    wiring: dict[tuple[str, object], str] = {}
    for unit, relay in block.relays.items():
        here = (*key, "relays", unit)
        if unit not in block.units:
            yield Fault(here, f"the block has no such unit; {suggest(unit, block.units)}")
        if problem := relay.problem():
            yield Fault(here, problem)
        for wire in relay.wires(unit).items():
            if (other := wiring.setdefault(wire, unit)) != unit:
                yield Fault((*here, wire[0]), f"is also that of {other!r}; correct one")


def _level_faults(key: Key, block: Block) -> Iterator[Fault]:
    widths = []
    for name, parameter in block.parameters.items():
        if problem := _limit_problem(parameter):
            yield Fault((*key, "parameters", name, problem[0]), problem[1])
        elif parameter.nearest_b:
            widths.append((parameter.nearest_b, name))
    if block.c.unit:
        if (share := block.c.share_of(1, block.rated_reliability)) >= 1:
            yield Fault(
                (*key, "c"),
                f'{block.c} is {share:.0%} of b, but c must be below b; write, say, "35%"',
            )
    elif widths and block.c.amount >= min(widths)[0]:
        b, name = min(widths)
        yield Fault(
            (*key, "c"),
            f"{block.c} is not below b = {b:g} of {name!r}; c is a distance from nominal, "
            'so write a smaller one, or "35%"',
        )


def _limit_problem(parameter: Parameter) -> tuple[str, str] | None:
    low, nominal, high = parameter.low, parameter.nominal, parameter.high
    low_share, high_share = parameter.shares
    if low_share and low_share >= 1:
        return "low", f'{parameter.written_low} is not below the healthy level; write, say, "80%"'
    if high_share and high_share <= 1:
        return (
            "high",
            f'{parameter.written_high} is not above the healthy level; write, say, "250%"',
        )
    if low is not None and high is not None and low >= high:
        return "low", f"{low:g} is not below high = {high:g}; swap or correct them"
    if low is not None and nominal is not None and low >= nominal:
        return "low", f"{low:g} is not below nominal = {nominal:g}; write the failing reading"
    if high is not None and nominal is not None and high <= nominal:
        return "high", f"{high:g} is not above nominal = {nominal:g}; write the failing reading"
    return None
