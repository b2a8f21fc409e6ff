# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Network namespaces, and the processes in them."""

import ctypes
import os
import select
import signal
import struct

import _socket

from .basics import TIMEOUT, checked, libc, read, write
from .sockets import BEST_CONFIDENTIALITY, REQUIRED, Capture, Socket

SERVICE = "meters"
HSE_IP, UE_IP = "192.0.2.1", "192.0.2.2"
HSE_IP6, UE_IP6 = "2001:db8::1", "2001:db8::2"

CLONE_NEWNET = 0x40000000


class Process:
    """A child whose output is in files. Without input, feed() gives it some."""

    def __init__(self, net, argv, input=None, user=None):
        lab = net.lab
        self.name = os.path.basename(argv[0])
        self.base = lab.path(f"{self.name}.{len(lab.processes)}")
        self.status = self.pipe = None
        argv = [os.fsencode(str(word)) for word in argv]
        if user is not None:
            argv[0] = lab.public_copy(os.fsdecode(argv[0]))
            argv[:0] = ["setpriv", f"--reuid={user}", f"--regid={user}",
                        "--clear-groups"]
        if input is None:
            source, self.pipe = os.pipe()
        else:
            source = os.open(write(f"{self.base}.in", input), os.O_RDONLY)
        actions = [(os.POSIX_SPAWN_DUP2, source, 0)] + [
            (os.POSIX_SPAWN_OPEN, fd, f"{self.base}.{suffix}",
             os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
            for fd, suffix in ((1, "out"), (2, "err"))]
        with net:
            self.pid = os.posix_spawnp(
                argv[0], argv, os.environ, file_actions=actions,
                setsigdef=[signal.SIGPIPE, signal.SIGINT])
        os.close(source)
        lab.processes.append(self)

    @property
    def out(self):
        return read(f"{self.base}.out")

    @property
    def err(self):
        return read(f"{self.base}.err")

    def feed(self, data):
        os.write(self.pipe, data)

    def end_input(self):
        if self.pipe is not None:
            os.close(self.pipe)
            self.pipe = None

    def running(self):
        if self.status is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            if pid:
                self.status = os.waitstatus_to_exitcode(status)
                self.end_input()
        return self.status is None

    def wait(self, timeout=TIMEOUT):
        if self.running():
            fd = os.pidfd_open(self.pid)
            select.select([fd], [], [], timeout)
            os.close(fd)
        assert not self.running(), f"{self.name} runs on after {timeout} s"
        return self.status

    def signal(self, number):
        if self.running():
            os.kill(self.pid, number)

    def kill(self):
        self.signal(signal.SIGKILL)
        self.wait()


class Net:
    """A network namespace with lo up. "with net:" enters it."""

    def __init__(self, lab):
        self.lab, self.outer = lab, []
        home = self.current()
        checked(libc.unshare(CLONE_NEWNET))
        self.fd = self.current()
        control = _socket.socket(_socket.AF_INET, _socket.SOCK_DGRAM)
        siocsifflags, up = ctypes.c_ulong(0x8914), 1
        checked(libc.ioctl(control.fileno(), siocsifflags,
                           struct.pack("16sH22x", b"lo", up)))
        control.close()
        checked(libc.setns(home, CLONE_NEWNET))
        os.close(home)
        lab.defer(self.close)

    @staticmethod
    def current():
        return os.open("/proc/thread-self/ns/net", os.O_RDONLY)

    def __enter__(self):
        self.outer.append(self.current())
        checked(libc.setns(self.fd, CLONE_NEWNET))
        return self

    def __exit__(self, *error):
        home = self.outer.pop()
        checked(libc.setns(home, CLONE_NEWNET))
        os.close(home)

    def close(self):
        if self.fd is not None:
            os.close(self.fd)
            self.fd = None

    def spawn(self, *argv, input=None, user=None):
        return Process(self, argv, input, user)

    def run(self, *argv, input="", user=None, status=0, timeout=TIMEOUT):
        """Returns the ended process. A status of None accepts any."""
        process = Process(self, argv, input, user)
        process.wait(timeout)
        assert status in (None, process.status), \
            f"{argv} ended with {process.status}, not {status}: {process.err}"
        return process

    def ip(self, *commands):
        self.run("ip", "-batch", "-", input="\n".join(commands) + "\n")

    def link(self, other, mine=(f"{HSE_IP}/24", f"{HSE_IP6}/64"),
             theirs=(f"{UE_IP}/24", f"{UE_IP6}/64"), name="air"):
        """Joins two namespaces by a veth pair with that name at both ends."""
        def setup(addresses):
            return [f"address add {address} dev {name}" +
                    (" nodad" if ":" in address else "")
                    for address in addresses] + [f"link set {name} up"]

        self.ip(f"link add name {name} type veth peer name {name} "
                f"netns /proc/{os.getpid()}/fd/{other.fd}", *setup(mine))
        other.ip(*setup(theirs))

    def keep(self, make, *args):
        """Makes a socket in here, which is closed with the lab."""
        with self:
            made = make(*args)
        self.lab.sockets.append(made)
        return made

    def socket(self):
        return self.keep(Socket)

    def bind(self, service=SERVICE):
        server = self.socket()
        server.bind(service)
        return server

    def connect(self, service=SERVICE, confidentiality=REQUIRED):
        client = self.socket()
        client.set(BEST_CONFIDENTIALITY, confidentiality)
        client.connect(service)
        return client

    def capture(self, device="air"):
        return self.keep(Capture, device)

    def status(self, *filters):
        """What "bestctl --json" says; see bestctl(8)."""
        import json
        return json.loads(self.run("bestctl", "--json", *filters).out)

    def sessions(self, *filters):
        return self.status(*filters)["sessions"]

    def endpoint(self, role):
        return self.status("--role", role)["endpoints"][0]
