# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""bestd and best-hse, with their configurations and logs."""

import signal

from .basics import TIMEOUT, equal, ini, wait_for, write
from .net import SERVICE
from .sockets import PORT

IMSI = "001010123456789"
K = "465b5ce8b199b49faa5f0a2ee238a6bc"
OPC = "cd63cb71954a9f4e48a5994e37a02baf"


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
