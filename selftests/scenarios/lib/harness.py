# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Runs a scenario's cases and prints TAP. Import everything from here.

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
import os
import signal
import sys
import time

from .basics import (  # noqa: F401
    NOBODY, TIMEOUT, as_user, checked, contains, equal, fails, ini, libc, read,
    remove_tree, wait_for, write)
from .daemons import (  # noqa: F401
    IMSI, K, OPC, Daemon, Hse, Ue)
from .net import (  # noqa: F401
    HSE_IP, HSE_IP6, SERVICE, UE_IP, UE_IP6, Net, Process)
from .sockets import (  # noqa: F401
    BEST_CONFIDENTIALITY, BEST_ERROR, BEST_INFO, BEST_MTU, BEST_RECVERR, NONE,
    PORT, PREFERRED, REQUIRED, SOL_BEST, Address, Capture, Frame, Socket,
    exchange)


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
