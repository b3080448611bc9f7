"""Real servers and daemons on free loopback ports, and an MQTT client that records."""

import contextlib
import getpass
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.parse
import urllib.request

import paho.mqtt.client as paho
import pytest

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def program(name):
    if found := shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin"):
        return found
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=40):
    """The condition's first true value. A server that is not up yet counts as false."""
    deadline, last = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        try:
            if last := condition():
                return last
        except OSError as error:
            last = error
        time.sleep(0.05)
    return pytest.fail(f"timed out; last saw {last!r}")


def http(url, data=None, **query):
    with _direct.open(f"{url}?{urllib.parse.urlencode(query)}", data, timeout=5) as response:
        return response.read().decode()


def certificates(folder, **usages):
    """An authority by mosquitto's recipe, with no key usage, and a certificate for each name."""

    def make(name, *flags):
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
        files = "-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/O={name}"
        command = program("openssl"), *request.split(), *files, *flags
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    make("ca")
    for name, usage in usages.items():
        extensions = "subjectAltName=IP:127.0.0.1", f"extendedKeyUsage={usage}"
        make(name, "-CA", "ca.pem", "-CAkey", "ca.key", *(f"-addext={e}" for e in extensions))


class Process:
    def __init__(self, folder, name, *command, env=None):
        self._command, self._env = list(map(str, command)), os.environ | (env or {})
        self._log = folder / f"{name}.log"
        self.process = None

    def spawn(self, stdin=None):
        with self._log.open("a") as log:
            self.process = subprocess.Popen(
                self._command, stdin=stdin, stdout=log, stderr=log, env=self._env
            )

    def start(self):
        self.spawn()
        wait_for(lambda: self.process.poll() is not None or self.is_up())
        return self

    def is_up(self):
        return True

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def terminate(self):
        self.process.terminate()
        return self.process.wait(15)

    @property
    def log(self):
        return self._log.read_text()


@contextlib.contextmanager
def starting():
    """Gives a function that starts something, which is ended when the block ends."""
    started = []

    def start(thing):
        started.append(thing)
        return thing.start() if isinstance(thing, Process) else thing

    try:
        yield start
    finally:
        for thing in reversed(started):
            thing.kill()
        logs = [thing.log for thing in started if isinstance(thing, Process)]
        print(*(log[-3000:] for log in logs), sep="\n")
    for log in logs:
        assert "Traceback" not in log


class Mosquitto(Process):
    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        path = folder / "mosquitto.conf"
        path.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n")
        super().__init__(folder, "mosquitto", program("mosquitto"), "-c", path)

    def is_up(self):
        socket.create_connection(("127.0.0.1", self.port)).close()
        return True


class InfluxDb(Process):
    def __init__(self, folder, authenticate=False, settings=""):
        port, data = free_port(), folder / "influxdb"
        self.url = f"http://127.0.0.1:{port}"
        (path := folder / "influxdb.conf").write_text(f"""
            reporting-disabled = true
            reporting-enabled = false
            bind-address = "127.0.0.1:{free_port()}"
            [meta]
            dir = "{data}/meta"
            [data]
            dir = "{data}/data"
            wal-dir = "{data}/wal"
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{port}"
            auth-enabled = {json.dumps(authenticate)}
            {settings}
        """)
        super().__init__(folder, "influxd", program("influxd"), "-config", path)

    def is_up(self):
        return http(f"{self.url}/ping") == ""

    def query(self, text, **login):
        reply = json.loads(http(f"{self.url}/query", b"", q=text, db="survd", epoch="ms", **login))
        series = reply["results"][0].get("series", [])
        return [dict(zip(s["columns"], row, strict=True)) for s in series for row in s["values"]]


class VictoriaMetrics(Process):
    """A real server with InfluxDB's v2 write path, which InfluxDB 1.6 lacks."""

    def __init__(self, folder):
        address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{address}"
        flags = f"-httpListenAddr={address}", f"-storageDataPath={folder}/victoria"
        super().__init__(folder, "victoria", program("victoria-metrics"), *flags)

    def is_up(self):
        return http(f"{self.url}/health") == "OK"

    def series(self, name):
        http(f"{self.url}/internal/force_flush")
        lines = http(f"{self.url}/api/v1/export", **{"match[]": name}).splitlines()
        return list(map(json.loads, lines))


class Etcd(Process):
    def __init__(self, folder, name, peers, settings=()):
        self.port = free_port()
        self.url = f"http{'s' * bool(settings)}://127.0.0.1:{self.port}"
        flags = {
            "name": name,
            "data-dir": folder / name,
            "listen-client-urls": self.url,
            "advertise-client-urls": self.url,
            "listen-peer-urls": peers[name],
            "initial-advertise-peer-urls": peers[name],
            "initial-cluster": ",".join(f"{member}={url}" for member, url in peers.items()),
            **dict(settings),
        }
        super().__init__(folder, name, program("etcd"), *(f"--{k}={v}" for k, v in flags.items()))

    @classmethod
    def cluster(cls, folder, size=3, settings=()):
        peers = {f"etcd-{n}": f"http://127.0.0.1:{free_port()}" for n in range(size)}
        return [cls(folder, name, peers, settings) for name in peers]


class Cable:
    """A way to a port, which can be cut: connections then hang, as they do in a partition."""

    def __init__(self, port):
        self.cut, self._port = False, port
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def kill(self):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._server.accept()
                threading.Thread(target=self._carry, args=[near], daemon=True).start()

    def _carry(self, near):
        with (
            near,
            contextlib.suppress(OSError),
            socket.create_connection(("127.0.0.1", self._port)) as far,
        ):
            while data := (source := select.select([near, far], [], [])[0][0]).recv(65536):
                if not self.cut:
                    (far if source is near else near).sendall(data)


class Daemon(Process):
    def __init__(
        self,
        folder,
        blocks,
        broker,
        top="",
        mqtt="",
        influx=None,
        env=None,
        tick="100ms",
        python=(sys.executable,),
    ):
        self.port, self.plant = free_port(), folder / "plant.toml"
        self.state = folder / "state"
        folder.mkdir(exist_ok=True)
        self.plant.write_text(
            f'name = "test"\ntick = "{tick}"\nstate_dir = "state"\n{top}\n'
            f'[mqtt]\nurl = "{broker}"\n{mqtt}\n[http]\nlisten = "127.0.0.1:{self.port}"\n'
            + (f"[influx]\n{influx}\n" if influx else "")
            + blocks
        )
        command = *python, "-m", "survd", "run", self.plant
        super().__init__(folder, "survd", *command, env=env)

    def is_up(self):
        return self.status()

    def status(self):
        return json.loads(http(f"http://127.0.0.1:{self.port}/api/status"))

    def block(self, name="pump"):
        return self.status()["blocks"][name]

    def alarms(self):
        return [alarm["kind"] for alarm in self.status()["alarms"]]

    def events(self, **query):
        return json.loads(http(f"http://127.0.0.1:{self.port}/api/events", **query))["events"]

    def act(self, action, token=None, **body):
        """The HTTP status and the answer."""
        token = (self.state / "test.token").read_text().strip() if token is None else token
        url, headers = (
            f"http://127.0.0.1:{self.port}/api/{action}",
            {"Authorization": f"Bearer {token}"},
        )
        request = urllib.request.Request(url, json.dumps(body).encode(), headers)
        try:
            with _direct.open(request, timeout=15) as response:
                return response.status, json.load(response)
        except urllib.error.HTTPError as refusal:
            return refusal.code, json.load(refusal)

    def reload(self, old, new):
        self.plant.write_text(self.plant.read_text().replace(old, new))
        self.process.send_signal(signal.SIGHUP)

    def online(self):
        wait_for(lambda: self.status()["connected"])
        return self


class Spy:
    """Records every message under survd/test/, and publishes there."""

    def __init__(self, broker):
        self.messages, subscribed = [], []
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_message = lambda _, __, message: self.messages.append(message)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", broker.port)
        client.subscribe("survd/test/#", qos=1)
        client.loop_start()
        wait_for(lambda: subscribed)

    def kill(self):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, document, root="survd/test/", retain=False):
        self.publish_text(topic, json.dumps(document), root, retain)

    def publish_text(self, topic, text, root="survd/test/", retain=False):
        self._client.publish(root + topic, text, 1, retain).wait_for_publish(10)

    def on(self, topic):
        return [message for message in self.messages if message.topic == f"survd/test/{topic}"]

    def documents(self, topic):
        return [json.loads(message.payload) for message in self.on(topic)]

    def status(self):
        return [message.payload.decode() for message in self.on("status")]

    def break_unit(self, unit="a"):
        self.publish(f"telemetry/{unit}", [{"x": 150}] * 5)

    def wear_unit(self, unit="a"):
        """From 0 to 60 in the 120 minutes up to now, so that Ta is 200 minutes."""
        began = time.time() - 7200
        self.publish(
            f"telemetry/{unit}", [{"time": began + 60 * n, "x": n / 2} for n in range(121)]
        )
