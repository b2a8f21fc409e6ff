# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""One of our daemons, in a namespace with the peer that scripts the other."""

import os

from . import harness
from .harness import PORT, REQUIRED, SERVICE, equal, read, write
from .peer import tlv
from .peer.hse import Hse
from .peer.session import Link, Subscriber
from .peer.ue import Ue

# How long a daemon gets to send something that it should not.
QUIET = 0.15

PLMNS = "001-01", "001-001", "310-410", "460-00"
SQNS = 0x0b604a81eca8, 0xf1e8a523a36d


def named(settings):
    return {name.replace("_", "-"): value for name, value in settings.items()}


def each(table, check):
    """Checks every row, and reports all that fail."""
    failures = []
    for name, row in table.items():
        try:
            check(row)
        except (AssertionError, OSError) as error:
            failures.append(f"{name}: {error}")
    assert not failures, "\n".join(failures)


class Rig:
    def configure(self, **settings):
        self.daemon.settings.update(named(settings))
        self.daemon.reload()

    def command(self, verb):
        self.daemon.ctl(verb, "--all", "--no-wait")


class UeRig(Rig):
    """bestd, which offers every method unless the settings say otherwise."""

    def __init__(self, lab, who=None, card=None, **settings):
        self.net, self.who = lab.net(), who or Subscriber()
        self.link = self.net.keep(Link)
        psk = write(lab.path("psk.conf"), harness.ini({"psk": {
            "id": self.who.psk_id.decode(), "key": self.who.psk.hex()}}))
        self.daemon = harness.Ue(self.net, {
            "hse": self.link.address, "psk": psk,
            "serving-network": self.who.home, "ciphers": "eea2 nea2 eea0",
            "integrity": "eia2 nia2", "key-agreements": "5g eps psk umts",
            "recovery-jitter": "10ms", **named(settings)
        }, card={"imsi": self.who.imsi, "mnc-length": len(self.who.home) - 4,
                 **(card or {})}).start()

    def begin(self, confidentiality=REQUIRED):
        """Returns a connecting socket, and the Request that it caused."""
        client = self.net.socket()
        client.set(harness.BEST_CONFIDENTIALITY, confidentiality)
        client.begin_connect(SERVICE)
        return client, self.link.receive()

    def answer(self, request, **options):
        return Hse(self.link, self.who, request, **options)

    def finish(self, client, hse):
        self.link.send(hse.make_start())
        hse.expect_confirmation()
        client.end_connect()
        self.exchange(client, hse)
        return client, hse

    def session(self, confidentiality=REQUIRED, **options):
        client, request = self.begin(confidentiality)
        return self.finish(client, self.answer(request, **options))

    def exchange(self, client, hse):
        client.send(b"ping")
        hse.expect_data(b"ping")
        hse.send(b"pong")
        equal(client.recv(), b"pong")


class HseRig(Rig):
    """best-hse with every method, a server, and a few subscribers."""

    IMSIS = (harness.IMSI, "001010000000002", "001010000000003",
             "31041012345678")
    store = None

    def __init__(self, lab, sections=None, **settings):
        self.net, self.who = lab.net(), Subscriber()
        self.daemon = harness.Hse(self.net, {
            "key-agreements": "5g eps psk umts", "identity-burst": 1024,
            **named(settings)}, sections)
        self.provision(lab, f"{self.daemon.state}/subscribers.db")
        self.daemon.start()
        self.server = self.net.bind()

    def provision(self, lab, path):
        """Copying the store is quicker than making it for each case."""
        who = self.who
        if self.store:
            os.mkdir(self.daemon.state, 0o700)
            write(path, self.store)
            return
        self.daemon.subscriber("import", write(
            lab.path("subscribers.csv"), "imsi,k,opc\n" + "".join(
                f"{imsi},{who.k.hex()},{who.opc.hex()}\n"
                for imsi in self.IMSIS)))
        self.daemon.subscriber("psk-add", who.imsi, who.psk_id.decode(),
                               input=who.psk.hex())
        HseRig.store = read(path, "rb")

    def link(self, host="127.0.0.1"):
        return self.net.keep(Link, ("127.0.0.1", PORT), host)

    def ue(self, who=None, host="127.0.0.1", **options):
        return Ue(self.link(host), who or self.who, **options)

    def session(self, who=None, **options):
        ue = self.ue(who, **options).begin()
        self.exchange(ue)
        return ue

    def deliver(self, ue, data=b"ping", key_id=None):
        ue.send(data, key_id)
        found, source = self.server.recvfrom()
        equal((found, source.peer), (data, ue.subscriber.imsi))
        return source

    def exchange(self, ue):
        source = self.deliver(ue)
        self.server.send(b"pong", source)
        ue.expect_data(b"pong")
        return source

    def settle(self):
        """Returns once the daemon has read all that was sent before."""
        self.ue(name="absent", host="127.0.0.99").expect_refusal(
            tlv.HSE_INCOMPATIBLE)

    def expect_ended(self, ue, key_id=None):
        def refused():
            frame = ue.send(b"anyone?", key_id)
            answer = ue.link.poll(0.05)
            assert answer in (None, frame.rejected(tlv.NO_SESSION)), answer
            return answer

        harness.wait_for(refused, "reason 08", 5)
        while self.server.ready(timeout=0):
            self.server.recv()
