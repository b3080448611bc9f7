"""An emulated PC with one core and no network. The host reaches it by serial ports."""

import base64
import contextlib
import json
import socket
import subprocess
import time
from urllib.parse import urlencode

from tests.system.servers import Process, program, wait_for

PATIENCE = 3600  # seconds for a command; pip alone takes minutes
PORTS = ("shell", "gear")


def eventually(condition, seconds=600):
    """As `wait_for`, but with pauses, or the asking would take up the machine's one core."""

    def after_a_pause():
        time.sleep(1)
        return condition()

    return wait_for(after_a_pause, seconds)


class Machine:
    def __init__(self, folder, debian, disk, supplies):
        """It runs on a copy of the disk."""
        self.disk, self._folder = folder / "disk", folder
        self._debian, self._supplies = debian, supplies
        self._power = contextlib.ExitStack()
        subprocess.run(["cp", "--sparse=always", disk, self.disk], check=True)

    def __enter__(self):
        try:
            self.boot()
        except BaseException:
            self.cut_power()
            raise
        return self

    def __exit__(self, *_):
        self.cut_power()

    def boot(self):
        self.ports, ends = {}, {}
        for name in PORTS:
            self.ports[name], ends[name] = socket.socketpair()
            self._power.enter_context(self.ports[name])
        with ends["shell"], ends["gear"]:
            self._qemu = self._start_qemu(self._start_drive(), ends)
        self.ports["shell"].settimeout(PATIENCE)
        self._answers = self._power.enter_context(self.ports["shell"].makefile("rb"))
        assert self._answers.readline() == b"ready\n", f"no boot; see {self._folder}/console.log"

    def cut_power(self):
        self._power.close()

    def shut_down(self):
        self._send("systemctl poweroff")
        self._qemu.wait(PATIENCE)
        self.cut_power()

    def run(self, script):
        """As root, and stopping at the first command that fails. Return the output."""
        self._send(script)
        status, *streams = self._answers.readline().split(b",")
        assert streams, f"the machine went off; see {self._folder}/console.log"
        output, errors = (base64.b64decode(each).decode(errors="replace") for each in streams)
        if status != b"0":
            raise ChildProcessError(f"{script}\nended with {int(status)}:\n{output}{errors}")
        return output

    def write(self, path, text):
        encoded = base64.b64encode(text.encode()).decode()
        self.run(f"mkdir -p $(dirname {path}); echo {encoded} | base64 -d > {path}")

    def get(self, port, route, **query):
        """JSON over HTTP. A bare Debian has no client but bash."""
        request = rf"GET {route}?{urlencode(query)} HTTP/1.0\r\nHost: 127.0.0.1:{port}\r\n\r\n"
        script = f'exec <> /dev/tcp/127.0.0.1/{port}; echo -en "{request}" >&0; cat'
        return json.loads(self.run(f"bash -ec '{script}'").partition("\r\n\r\n")[2])

    def _send(self, script):
        self.ports["shell"].sendall(base64.b64encode(script.encode()) + b"\n")

    def _start_drive(self):
        """Like a real drive, it keeps writes in a cache until they are flushed.

        With a plain file they would reach the host's kernel, and outlast the end of qemu.
        """
        address, ready = self._folder / "drive.socket", self._folder / "drive.pid"
        for leftover in (address, ready):
            leftover.unlink(missing_ok=True)
        flags = "--exit-with-parent", "--unix", address, "--pidfile", ready, "--filter=cache"
        command = program("nbdkit"), *flags, "file", self.disk, "cache=writeback"
        self._power.callback(Process(self._folder, "drive", *command).start().kill)
        wait_for(ready.exists)
        return f"nbd+unix://?socket={address}"

    def _start_qemu(self, drive, ends):
        # Without random addresses, qemu need not translate a program anew each time it is run.
        kernel_line = "root=/dev/vda console=ttyS0 quiet panic=-1 mitigations=off norandmaps"
        command = [
            *("setpriv", "--pdeathsig", "KILL", program("qemu-system-x86_64")),
            *("-accel", "tcg", "-nic", "none", "-nodefaults", "-display", "none", "-no-reboot"),
            *("-cpu", "Nehalem", "-smp", "1", "-m", "2G"),  # the oldest that NumPy's wheels take
            *("-kernel", self._debian / "vmlinuz", "-initrd", self._debian / "initrd.img"),
            *("-append", kernel_line, "-serial", f"file:{self._folder}/console.log"),
            *("-drive", f"if=virtio,format=raw,file={drive}"),
            *("-drive", f"if=virtio,format=raw,file={self._supplies},readonly=on"),
            *("-device", "virtio-rng", "-device", "virtio-serial"),
        ]
        for name, end in ends.items():
            command += "-chardev", f"socket,id={name},fd={end.fileno()}"
            command += "-device", f"virtserialport,chardev={name},name={name}"
        numbers = [end.fileno() for end in ends.values()]
        qemu = self._power.enter_context(subprocess.Popen(command, pass_fds=numbers))
        self._power.callback(qemu.kill)
        return qemu
