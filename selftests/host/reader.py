#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A simulated card behind the real pcscd, in namespaces of their own."""

import ctypes
import os
import subprocess
import sys
import time
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "scenarios"))

from lib.device import card as uicc  # noqa: E402
from lib.device.bench import case, has, main  # noqa: E402
from lib.device.card import IMSI, Card  # noqa: E402
from lib.device.reader import NAME, Slot  # noqa: E402

UNSHARE = ["unshare", "--map-root-user", "--mount", "--net"]
SHARED, ANY_PROTOCOL = 2, 3


def until(bench, text, **settings):
    deadline = time.monotonic() + 20
    while text not in (said := bench.probe(None, **settings)):
        assert time.monotonic() < deadline, said
        time.sleep(0.05)
    return said


def start(bench):
    bench.usim = f"pcsc:{NAME}"
    pcscd = bench.stack.enter_context(subprocess.Popen(
        ["pcscd", "--foreground"], stdout=subprocess.DEVNULL))
    bench.stack.callback(Path("/run/pcscd/pcscd.comm").unlink, True)
    bench.stack.callback(pcscd.wait)
    bench.stack.callback(pcscd.kill)
    until(bench, "no card is in the reader")


def insert(bench, card, text="IMSI: "):
    slot = Slot(card)
    bench.stack.callback(slot.close)
    until(bench, text)
    return slot


class Other:
    """Another program that uses the card."""

    def __init__(self):
        self.pcsc = ctypes.CDLL("libpcsclite.so.1")
        self.context, self.card = ctypes.c_long(), ctypes.c_long()
        self.call("EstablishContext", 2, 0, 0, ctypes.byref(self.context))
        self.call("Connect", self.context, NAME.encode(), SHARED, ANY_PROTOCOL,
                  ctypes.byref(self.card), ctypes.byref(ctypes.c_long()))

    def call(self, name, *args):
        assert not getattr(self.pcsc, f"SCard{name}")(*(
            ctypes.c_long(a) if isinstance(a, int) else a for a in args)), name

    def select_master(self):
        self.call("Transmit", self.card, (ctypes.c_long * 2)(1, 16),
                  bytes.fromhex("00a40004023f00"), 7, 0,
                  ctypes.create_string_buffer(258),
                  ctypes.byref(ctypes.c_long(258)))


@case
def the_reader_and_its_faults_are_named(bench):
    has(bench.probe(1, usim="pcsc:*"), "pcscd is not running")
    start(bench)
    has(bench.probe(1, usim="pcsc:Acme"), "no reader matches", f'"{NAME}"')
    has(bench.probe(1, usim="pcsc:virtual"), "more than one reader")
    insert(bench, Card())
    has(bench.probe(usim="pcsc:pcd 00 00"), f"T=0, in {NAME}", IMSI,
        uicc.ICCID, "001-01 (the home network")


def a_card_works_with(bench, quirks, reference):
    start(bench)
    card = Card(pin="4711", pin_reference=reference, quirks=quirks.split(),
                services=[124, 125], home_key=b"\x09" + bytes(31))
    insert(bench, card, "needs its PIN")
    has(bench.probe(1, pin="1234"), "the PIN in pin-file is wrong")
    has(bench.probe(1, pin="1234"), "has failed before")
    has(bench.probe(pin="4711"), IMSI, "pin-file is right", "by the card",
        "T=1" if "t1" in quirks else "T=0")
    assert card.pins == ["1234", "4711"]
    bench.add()
    card.reads.clear()
    has(bench.check("--pin-file", "pin"), "has the store's key")
    assert card.reads.count(uicc.EF_IMSI) == 1, "the IMSI was read again"


case(a_card_works_with, "6c 9f", 2)
case(a_card_works_with, "t1", 0x11)


@case
def another_program_cannot_move_the_selection(bench):
    start(bench)
    card = insert(bench, Card()).card
    card.before = lambda ins: time.sleep(0.02)
    other = Other()
    bench.configure()
    probe = bench.spawn("bestd", "-c", "ue.conf", "--probe")
    while probe.poll() is None:
        other.select_master()
        time.sleep(0.01)
    has(probe.stdout.read(), f"IMSI: {IMSI}")
    other.call("ReleaseContext", other.context)


if os.environ.get("BEST_READER_INSIDE"):
    subprocess.run("mount -t tmpfs none /run && ip link set lo up",
                   shell=True, check=True)
    main(1)
if subprocess.run([*UNSHARE, "true"]).returncode:
    print("TAP version 13\n1..1\nok 1 pcscd # SKIP no user namespaces")
else:
    os.execvpe("unshare", [*UNSHARE, sys.executable, *sys.argv], {
        **os.environ, "BEST_READER_INSIDE": "1",
        "PATH": os.environ["PATH"] + ":/usr/sbin"})
