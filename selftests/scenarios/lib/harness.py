# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What the scenarios share: TAP, namespaces, daemons and AF_BEST sockets.

    @case
    def a_reading_arrives(lab):
        hse, ue = lab.pair(ue={"ciphers": "eea2"})
        server, client = hse.net.bind(), ue.net.connect()
        client.send(b"42")
        equal(server.recv(), b"42")

    main()

Each case has its own Lab, which removes all that was made through it. With
arguments, a scenario runs only the cases whose names contain one of them.
Imports are few because Python is slow under emulation.
"""

import ctypes
import errno
import os
import select
import signal
import struct
import sys
import time

import _socket

IMSI = "001010123456789"
K = "465b5ce8b199b49faa5f0a2ee238a6bc"
OPC = "cd63cb71954a9f4e48a5994e37a02baf"
SERVICE = "meters"
PORT = 13163
HSE_IP, UE_IP = "192.0.2.1", "192.0.2.2"
HSE_IP6, UE_IP6 = "2001:db8::1", "2001:db8::2"
NOBODY = 65534
TIMEOUT = 20

SOL_BEST = 0x4245
BEST_CONFIDENTIALITY, BEST_RECVERR, BEST_MTU, BEST_INFO, BEST_ERROR = range(
    1, 6)
REQUIRED, PREFERRED, NONE = range(3)

CLONE_NEWNET = 0x40000000
SOCKADDR = struct.Struct("HHI24s96s")

libc = ctypes.CDLL(None, use_errno=True)


def checked(result):
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def equal(found, expected):
    assert found == expected, f"expected {expected!r}, found {found!r}"


def contains(text, part):
    assert part in text, f"expected {part!r} in {text!r}"


def fails(number, call, *args, **kwargs):
    """Returns the OSError, whose text has BEST_ERROR if a socket raised it."""
    try:
        call(*args, **kwargs)
    except OSError as error:
        assert error.errno == number, \
            f"expected {errno.errorcode[number]}, found {error}"
        return error
    raise AssertionError(f"expected {errno.errorcode[number]}, but it worked")


def wait_for(condition, what, timeout=TIMEOUT):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"no {what} after {timeout} s"
        time.sleep(0.02)
    return value


def read(path, mode="r"):
    with open(path, mode, errors=None if "b" in mode else "replace") as file:
        return file.read()


def write(path, data, mode=0o600):
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode),
              "wb") as file:
        file.write(data.encode() if isinstance(data, str) else data)
    return path


def remove_tree(path):
    for entry in os.scandir(path):
        if entry.is_dir(follow_symlinks=False):
            remove_tree(entry.path)
        else:
            os.unlink(entry.path)
    os.rmdir(path)


def ini(sections):
    """Takes {heading: {name: value}}, and leaves out whatever is None."""
    return "".join(
        f"[{heading}]\n" + "".join(f"{name} = {value}\n" for name, value
                                   in settings.items() if value is not None)
        for heading, settings in sections.items() if settings is not None)


class as_user:
    """Inside it, this process has no privileges."""

    def __init__(self, uid=NOBODY, gid=NOBODY):
        self.uid, self.gid = uid, gid

    def __enter__(self):
        os.setegid(self.gid)
        os.seteuid(self.uid)

    def __exit__(self, *error):
        os.seteuid(0)
        os.setegid(0)


class Address:
    def __init__(self, service="", peer="", session=0):
        self.service, self.peer, self.session = service, peer, session


class Socket:
    """An AF_BEST socket. Python's own class cannot pass its addresses."""

    def __init__(self):
        self.family = int(read("/sys/module/best/parameters/family"))
        self.raw = _socket.socket(self.family, _socket.SOCK_DGRAM)
        self.fileno, self.close = self.raw.fileno, self.raw.close
        self.raw.setsockopt(_socket.SOL_SOCKET, _socket.SO_SNDTIMEO,
                            struct.pack("ll", TIMEOUT, 0))

    def pack(self, address):
        return SOCKADDR.pack(self.family, 0, address.session,
                             os.fsencode(address.peer),
                             os.fsencode(address.service))

    def checked(self, result):
        if result < 0:
            number = ctypes.get_errno()
            raise OSError(number, f"{os.strerror(number)}: {self.error()}")
        return result

    def set(self, option, value):
        self.raw.setsockopt(SOL_BEST, option, value)

    def error(self):
        text = self.raw.getsockopt(SOL_BEST, BEST_ERROR, 160)
        return text.rstrip(b"\0").decode(errors="replace")

    def info(self):
        """A client's struct best_info, as a dictionary."""
        names = "session mtu idle_seconds cipher integrity mac_len key_id"
        return dict(zip(names.split(), struct.unpack(
            "IIIBBBB", self.raw.getsockopt(SOL_BEST, BEST_INFO, 16))))

    def bind(self, service):
        self.checked(libc.bind(self.fileno(), self.pack(Address(service)),
                               SOCKADDR.size))

    def connect(self, service):
        self.checked(libc.connect(self.fileno(), self.pack(Address(service)),
                                  SOCKADDR.size))

    def begin_connect(self, service):
        self.raw.setblocking(False)
        fails(errno.EINPROGRESS, self.connect, service)
        self.raw.setblocking(True)

    def end_connect(self, timeout=TIMEOUT):
        assert self.ready(select.POLLOUT, timeout), "the handshake goes on"
        number = self.raw.getsockopt(_socket.SOL_SOCKET, _socket.SO_ERROR)
        if number:
            raise OSError(number, f"{os.strerror(number)}: {self.error()}")

    def ready(self, events=select.POLLIN, timeout=TIMEOUT):
        poll = select.poll()
        poll.register(self, events)
        return sum(found for _, found in poll.poll(timeout * 1000))

    def send(self, data, to=None):
        self.checked(libc.sendto(self.fileno(), data,
                                 ctypes.c_size_t(len(data)), 0,
                                 to and self.pack(to),
                                 SOCKADDR.size if to else 0))

    def recvfrom(self, timeout=TIMEOUT):
        assert self.ready(timeout=timeout), f"no datagram after {timeout} s"
        data = ctypes.create_string_buffer(65536)
        source = ctypes.create_string_buffer(SOCKADDR.size)
        size = self.checked(libc.recvfrom(
            self.fileno(), data, ctypes.c_size_t(len(data)),
            _socket.MSG_DONTWAIT, source,
            ctypes.byref(ctypes.c_uint(SOCKADDR.size))))
        _, _, session, peer, service = SOCKADDR.unpack(source)
        return data[:size], Address(os.fsdecode(service.rstrip(b"\0")),
                                    os.fsdecode(peer.rstrip(b"\0")), session)

    def recv(self, timeout=TIMEOUT):
        return self.recvfrom(timeout)[0]


def exchange(client, server, data=b"reading"):
    """Passes a datagram each way, and returns the client's address."""
    client.send(data)
    found, source = server.recvfrom()
    equal(found, data)
    server.send(b"re: " + data, source)
    equal(client.recv(), b"re: " + data)
    return source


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


class Frame:
    """A captured frame. "up" means towards the HSE."""

    def __init__(self, up, octets):
        self.up, self.octets = up, octets
        self.user = bool(octets[0] & 0x80)
        self.key_id = octets[0] >> 3 & 7
        self.counter = int.from_bytes(octets[1:1 + (octets[0] & 7)], "big")

    def __repr__(self):
        return f"{'up' if self.up else 'down'} {self.octets.hex()}"


class Capture:
    """The frames that a device receives or sends, each once."""

    def __init__(self, device):
        every_protocol, so_rcvbufforce = 3, 33
        self.raw = _socket.socket(_socket.AF_PACKET, _socket.SOCK_DGRAM)
        self.raw.setsockopt(_socket.SOL_SOCKET, so_rcvbufforce, 1 << 24)
        self.raw.bind((device, every_protocol))
        self.raw.setblocking(False)
        self.close = self.raw.close

    def frames(self, port=PORT):
        """Returns those that have passed since the last call."""
        found = []
        while True:
            try:
                packet, (device, protocol, kind, *_) = self.raw.recvfrom(65536)
            except BlockingIOError:
                return found
            if device == "lo" and kind == _socket.PACKET_OUTGOING:
                continue
            if protocol == 0x0800 and packet[9] == _socket.IPPROTO_UDP:
                udp = packet[(packet[0] & 15) * 4:]
            elif protocol == 0x86dd and packet[6] == _socket.IPPROTO_UDP:
                udp = packet[40:]
            else:
                continue
            ports = struct.unpack_from("!HH", udp)
            if port in ports and len(udp) > 8:
                found.append(Frame(ports[1] == port, udp[8:]))


class Daemon:
    """Change "settings" or "sections", then call start() or reload()."""

    def __init__(self, net, settings, sections):
        self.net, self.process = net, None
        name = f"{self.role}{len(net.lab.daemons)}"
        self.state = net.lab.path(name)
        self.config = net.lab.path(f"{name}.conf")
        self.settings = {"state": self.state, **settings}
        self.sections = sections
        self.write()
        net.lab.daemons.append(self)

    def write(self):
        write(self.config, ini({self.role: self.settings, **self.sections}))

    def spawn(self, *options):
        self.write()
        self.process = self.net.spawn(self.program, "-c", self.config,
                                      *options, input="")
        return self

    def start(self, *options):
        self.spawn(*options).wait_log("ready")
        return self

    @property
    def log(self):
        """What it has logged since it was last started."""
        return self.process.err

    def lines(self, text):
        return [line for line in self.log.splitlines() if text in line]

    def wait_log(self, text, count=1, timeout=TIMEOUT):
        def logged():
            running, lines = self.process.running(), self.lines(text)
            if len(lines) >= count:
                return lines
            assert running, f"{self.program} ended: {self.process.status}"

        return wait_for(logged, f"{text!r} from {self.program}", timeout)

    def reload(self, text="reloaded"):
        """Sends SIGHUP, and waits for one more line with that text."""
        before = len(self.lines(text))
        self.write()
        self.process.signal(signal.SIGHUP)
        return self.wait_log(text, before + 1)[-1]

    def stop(self):
        self.process.signal(signal.SIGTERM)
        equal(self.process.wait(), 0)

    def kill(self):
        self.process.kill()

    def sessions(self, *filters):
        return self.net.sessions("--role", self.role, *filters)

    def endpoint(self):
        return self.net.endpoint(self.role)

    def ctl(self, *words, **options):
        return self.net.run("bestctl", "--role", self.role, *words, **options)


class Hse(Daemon):
    """best-hse, not yet started and with no subscribers."""

    role, program = "hse", "best-hse"

    def __init__(self, net, settings=None, sections=None):
        super().__init__(
            net, {"listen": f"127.0.0.1:{PORT}", "plmn": "001-01",
                  **(settings or {})},
            {f"service {SERVICE}": {}, **(sections or {})})

    def subscriber(self, *words, **options):
        return self.net.run("best-subscriber", "-c", self.config, *words,
                            **options)

    def add(self, imsi=IMSI, *options, k=K, opc=OPC):
        self.subscriber("add", imsi, *options, input=f"k = {k}\nopc = {opc}\n")
        return self


class Ue(Daemon):
    """bestd, not yet started, with a software USIM that "card" describes."""

    role, program = "ue", "bestd"

    def __init__(self, net, settings=None, sections=None, card=None):
        self.card = {"imsi": IMSI, "k": K, "opc": OPC, **(card or {})}
        self.usim = net.lab.path(f"usim{len(net.lab.daemons)}.conf")
        super().__init__(
            net, {"hse": f"127.0.0.1:{PORT}", "serving-network": "001-01",
                  "usim": f"file:{self.usim}", **(settings or {})},
            dict(sections or {}))

    def write(self):
        write(self.usim, ini({"usim": self.card}))
        super().write()


class Lab:
    """Owns one case's files, namespaces, sockets and processes."""

    def __init__(self):
        self.dir = f"/run/scenario.{os.getpid()}"
        self.processes, self.sockets, self.daemons = [], [], []
        self.deferred = []
        os.mkdir(self.dir, 0o755)

    def path(self, name):
        return f"{self.dir}/{name}"

    def defer(self, action):
        self.deferred.append(action)

    def public_copy(self, program):
        """Other users may be unable to reach the checkout."""
        found = next(path for folder in os.get_exec_path()
                     if os.path.exists(path := os.path.join(folder, program)))
        copy = self.path(os.path.basename(program))
        if not os.path.exists(copy):
            write(copy, read(found, "rb"), 0o755)
        return copy

    def net(self):
        return Net(self)

    def linked(self):
        """Returns the namespaces of HSE_IP and UE_IP, joined by "air"."""
        home, device = self.net(), self.net()
        home.link(device)
        return home, device

    def pair(self, hse=None, ue=None, hse_sections=None, ue_sections=None,
             card=None, veth=False):
        """Starts an HSE and its subscriber's UE, by default on one lo."""
        home, device = self.linked() if veth else (self.net(),) * 2
        address = f"{HSE_IP if veth else '127.0.0.1'}:{PORT}"
        hse = Hse(home, {"listen": address, **(hse or {})}, hse_sections)
        ue = Ue(device, {"hse": address, **(ue or {})}, ue_sections, card)
        ue.spawn()
        hse.add().start()
        ue.wait_log("ready")
        return hse, ue

    def close_sockets(self):
        while self.sockets:
            self.sockets.pop().close()

    def unload_module(self):
        """Closes the lab's sockets first. It is loaded again with the lab."""
        self.close_sockets()
        self.defer(self.load_module)
        wait_for(lambda: not libc.delete_module(b"best", os.O_NONBLOCK),
                 "unloading of the module")

    def load_module(self, parameters=""):
        if not os.path.exists("/sys/module/best"):
            image = read(os.environ["BEST_MODULE"], "rb")
            checked(libc.init_module(image, ctypes.c_ulong(len(image)),
                                     parameters.encode()))

    def logs(self):
        return [f"{process.name}[{process.pid}]: {line}"
                for process in self.processes
                for line in process.err.splitlines()[-30:]]

    def close(self):
        for process in self.processes:
            process.kill()
        self.close_sockets()
        while self.deferred:
            self.deferred.pop()()
        remove_tree(self.dir)


class Skip(Exception):
    """Raise it with the reason."""


cases = []


def case(function, *args):
    """Registers a case. Called directly, it can give the case arguments."""
    name = " ".join([function.__name__.replace("_", " "), *map(str, args)])
    cases.append((name, lambda lab: function(lab, *args)))
    return function


def run_case(number, name, function):
    lab, start, notes = Lab(), time.monotonic(), []
    verdict = f"ok {number} {name}"
    try:
        function(lab)
        for process in lab.processes:
            process.running()
            assert process.status not in (-signal.SIGSEGV, -signal.SIGABRT), \
                f"{process.name} crashed"
    except Skip as reason:
        verdict += f" # SKIP {reason}"
    except Exception:
        import traceback
        verdict = f"not {verdict}"
        notes = traceback.format_exc().splitlines() + lab.logs()
    finally:
        lab.close()
    for line in notes:
        print(f"# {line}")
    print(f"{verdict}\n# {time.monotonic() - start:.1f} s", flush=True)
    return not notes


def main():
    wanted = [word.replace("_", " ") for word in sys.argv[1:]] or [""]
    chosen = [entry for entry in cases
              if any(word in entry[0] for word in wanted)]
    print(f"TAP version 13\n1..{len(chosen)}", flush=True)
    results = [run_case(number, *entry)
               for number, entry in enumerate(chosen, 1)]
    sys.exit(0 if results and all(results) else 1)
