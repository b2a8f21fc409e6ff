# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What the host's tests of cards share: files, commands and TAP."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from .. import tap
from .card import IMSI, K, OPC
from .modem import Modem

BIN = Path(__file__).resolve().parents[4] / "build/bin"
cases = []


def case(function, *args):
    """Registers a case. Called directly, it can give the case arguments."""
    name = " ".join([function.__name__.replace("_", " "), *map(str, args)])
    cases.append((name, lambda bench: function(bench, *args)))
    return function


def has(text, *parts):
    for part in parts:
        assert part in text, f"expected {part!r} in {text!r}"


class Bench:
    def __init__(self, stack):
        self.stack = stack
        self.dir = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.usim = f"at:{self.dir}/modem"
        (self.dir / "hse.conf").write_text("[hse]\nstate = hse\n")

    def modem(self, card, *quirks, **options):
        modem = Modem(f"{self.dir}/modem", card, quirks, **options)
        self.stack.callback(modem.close)
        return modem

    def spawn(self, program, *words):
        process = self.stack.enter_context(subprocess.Popen(
            [BIN / program, *words], cwd=self.dir, text=True,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT))
        self.stack.callback(process.kill)
        return process

    def run(self, *words, status=0, text=""):
        process = self.spawn(*words)
        output = process.communicate(text, 60)[0]
        assert status in (None, process.returncode), \
            f"status {process.returncode}: {output}"
        return output

    def configure(self, pin=None, **settings):
        settings = {"hse": "127.0.0.1", "state": "ue", "usim": self.usim,
                    **settings}
        if pin:
            (self.dir / "pin").write_text(f"{pin}\r\n")
            settings["pin_file"] = "pin"
        (self.dir / "ue.conf").write_text("[ue]\n" + "".join(
            f"{name.replace('_', '-')} = {value}\n"
            for name, value in settings.items() if value))

    def probe(self, status=0, **settings):
        self.configure(**settings)
        return self.run("bestd", "-c", "ue.conf", "--probe", "-v",
                        status=status)

    def subscriber(self, *words, **options):
        return self.run("best-subscriber", "-c", "hse.conf", *words, **options)

    def add(self, key=f"opc = {OPC}", k=K):
        self.subscriber("add", IMSI, "--replace", text=f"k = {k}\n{key}\n")

    def check(self, *options, status=0):
        return self.subscriber("check-card", self.usim, *options,
                               status=status)


def call(function):
    with ExitStack() as stack:
        function(Bench(stack))


def main(at_once):
    os.umask(0o077)
    chosen = [entry for entry in cases
              if any(word in entry[0] for word in sys.argv[1:] or [""])]
    with ThreadPoolExecutor(at_once) as pool:
        tap.main(chosen, call, pool.map)
