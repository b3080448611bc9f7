"""The example plants, against payloads in the shape that each device's documentation gives."""

from datetime import UTC, datetime

import pytest

from survd.files.plant import load_plant
from survd.plant.checks import find_warnings
from tests.support import ROOT
from tests.telemetry.edge import UINT64, metric, payload_of
from tests.telemetry.wire import Wire


def iso(now):
    return datetime.fromtimestamp(now, UTC).strftime("%Y-%m-%dT%H:%M:%S")


def tasmota(now):
    yield "stat/pressure-switch/POWER", b"ON"
    for unit, power, current in (("pump-a", 640, 3.125), ("pump-b", 0, 0.0)):
        energy = {"Total": 41.5, "Power": power, "Factor": 0.89, "Voltage": 230, "Current": current}
        probe = {"Id": "0316A279B2FF", "Temperature": 85.0 if now % 3 == 0 else 44.5}
        yield (
            f"tele/{unit}/SENSOR",
            {"Time": iso(now), "DS18B20": probe, "ENERGY": energy, "TempUnit": "C"},
        )


def shelly(now):
    status = {"id": 0, "source": "init", "output": True, "apower": 176.5, "voltage": 231.2}
    yield "fan-a/status/switch:0", status | {"temperature": {"tC": 47.5, "tF": 117.5}}
    yield "fan-a/status/input:0", {"id": 0, "state": True}
    yield "shellies/shelly1pm-A1B2C3/input/0", b"1"
    yield "shellies/shelly1pm-A1B2C3/relay/0", b"on"
    yield "shellies/shelly1pm-A1B2C3/relay/0/power", b"1985.25"


def zigbee2mqtt(now):
    room = {"battery": 97, "humidity": 81.5, "linkquality": 120, "temperature": 4.25}
    yield "zigbee2mqtt/cold-room", room | {"last_seen": f"{iso(now)}.000Z"}
    yield "zigbee2mqtt/cooler-a", {"state": "ON", "current": 2.5, "last_seen": int(now * 1000)}


def telegraf(now):
    line = "modbus,host=gateway,name=filter-{},slave_id=1 dp={}i,running={}i {:.0f}000000000\n"
    yield (
        "telegraf/gateway/modbus",
        (line.format("a", 2125, 1, now) + line.format("b", 0, 0, now)).encode(),
    )
    yield "telegraf/gateway/modbus", b"modbus,host=gateway,name=plc,slave_id=1 call=1i"


def kepware(now):
    tags = {"PumpA.Running": True, "PumpB.Running": False, "PumpA.Bearing": 44.5, "Call": True}
    values = [
        {"id": f"Plant.PLC1.{name}", "v": value, "q": True, "t": int(1000 * now)}
        for name, value in tags.items()
    ]
    values.append({"id": "Plant.PLC1.PumpA.Pressure", "v": 4.25, "q": True, "t": int(1000 * now)})
    if now % 5 == 0:
        values[-1] |= {"v": 0, "q": False}
    yield "iotgateway", {"timestamp": int(1000 * now), "values": values[int(now) % 2 :]}


def opcua(now):
    def writer(number, name, running, vibration):
        stamp = {"SourceTimestamp": f"{iso(now)}.9313098Z"}
        fields = {"Running": {"Value": running} | stamp, "Vibration": vibration | stamp}
        return {
            **{"DataSetWriterId": number, "DataSetWriterName": name, "SequenceNumber": int(now)},
            **{"MessageType": "ua-keyframe", "Timestamp": f"{iso(now)}Z", "Payload": fields},
        }

    bad = {"Value": 99, "StatusCode": {"Symbol": "BadSensorFailure", "Code": 2156658688}}
    vibration = bad if now % 5 == 0 else {"Value": 2.25}
    writers = [writer(1, "fan-a", True, vibration), writer(2, "fan-b", False, {"Value": 0})]
    writers.append(writer(3, "hall", None, {}) | {"Payload": {"FanCalled": {"Value": True}}})
    yield (
        "opcua/json/data/plc-1/fans",
        {"MessageId": "27", "MessageType": "ua-data", "PublisherId": "plc-1", "Messages": writers},
    )


def modbus(now):
    def request(server, name, data):
        return {"timestamp": int(now), "server_name": server, "name": name, "data": data}

    running = [request("chiller-a", "running", "[1]"), request("chiller-b", "running", "[0]")]
    # -2 as a word; and 12.5 as a float, which is 0x41480000, with its low word first.
    readings = [
        request("chiller-a", "outlet", "[65534]"),
        request("chiller-a", "flow", "[0,16712]"),
    ]
    yield "rut/modbus", {"modbus": [request("plc", "call", "[1]"), *running, *readings]}


def lorawan(now):
    uplink = {"f_port": 1, "f_cnt": int(now) % 999, "frm_payload": "AOE=", "rx_metadata": [{}]}
    yield (
        "v3/works@ttn/devices/blower-a/up",
        {
            "end_device_ids": {"device_id": "blower-a", "application_ids": {}},
            "received_at": f"{iso(now)}.514234567Z",
            "uplink_message": uplink | {"decoded_payload": {"velocity_rms": 2.25}},
        },
    )


def sparkplug(now):
    topic = "spBv1.0/works/{}/plc-1".format
    yield (
        topic("NBIRTH"),
        payload_of([metric("bdSeq", 3, datatype=UINT64), metric("Pumps/Called", True)], 0, now),
    )
    for seq, (unit, on) in enumerate([("pump-a", True), ("pump-b", False)], 1):
        metrics = [metric("Bearing/Temp", 44.5), metric("Motor/Running", on), metric("Run", on)]
        yield f"{topic('DBIRTH')}/{unit}", payload_of(metrics, seq, now)


MEANS = {
    kepware: {("pump", "bearing"): 44.5, ("pump", "pressure"): 4.25},
    opcua: {("fan", "vibration"): 2.25},
    modbus: {("chiller", "outlet"): -0.2, ("chiller", "flow"): 12.5},
    lorawan: {("blower", "vibration"): 2.25},
    sparkplug: {("pump", "bearing"): 44.5},
    tasmota: {("pump", "current"): 3.125, ("pump", "bearing"): 44.5},
    shelly: {
        ("fan", "power"): 176.5,
        ("fan", "relay_temperature"): 47.5,
        ("heater", "power"): 1985.25,
    },
    zigbee2mqtt: {("cooling", "room"): 4.25, ("cooling", "current"): 2.5},
    telegraf: {("filter", "pressure_drop"): 212.5},
}


def at_work(device):
    wire = Wire(plant=load_plant(ROOT / "config/devices" / f"{device.__name__}.toml").plant)
    for _ in range(50):
        for topic, payload in device(wire.now):
            wire.send(payload, topic)
        wire.second()
    return wire


@pytest.mark.parametrize(
    ("topic", "payload", "block"),
    [
        ("fan-a/status/switch:0", {"output": False, "apower": 0, "errors": ["overpower"]}, "fan"),
        ("shellies/shelly1pm-A1B2C3/relay/0", b"overpower", "heater"),
    ],
)
def test_a_shelly_that_cuts_out_has_tripped(topic, payload, block):
    (wire := at_work(shelly)).second(payload, topic=topic)
    decided = [(event.block, event.reason) for event in wire.events if event.kind == "shadow"]
    assert decided == [(block, "trip")]


def test_a_motor_on_a_tasmota_plug_that_stops_while_it_is_called_has_tripped():
    wire = at_work(tasmota)
    for _ in range(32):
        wire.second({"Time": iso(wire.now), "ENERGY": {"Power": 0}}, topic="tele/pump-a/SENSOR")
    assert [event.reason for event in wire.events if event.kind == "shadow"] == ["trip"]


@pytest.mark.parametrize("device", MEANS)
def test_the_example_reads_its_device(device):
    wire = at_work(device)
    plant = wire.controller.plant
    means = {(block, name): wire.parameter(name, block)["mean"] for block, name in MEANS[device]}
    assert means == pytest.approx(MEANS[device])
    assert all(wire.status(block)["reserves"] == 1 for block in plant.blocks)
    assert set(wire.intake.counters.rejected) <= {"stopped", "invalid", "bad_quality"}
    assert (list(find_warnings(plant)), [event for event in wire.events if event.alarm]) == ([], [])
