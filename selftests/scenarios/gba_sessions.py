#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Sessions and applications keyed by GBA, GBA Push and AKMA.

The network's daemons are started once. Each case has a subscriber of its own.
"""

import errno
import hashlib
import json
import os
import re
import socket
import sqlite3

from lib.core import certificate
from lib.core.sbi import Server, after
from lib.device.card import EF_GBABP, Card
from lib.device.modem import Modem
from lib.gba import BSF, BTID, NAF, Naf
from lib.harness import (IMSI, K, OPC, PORT, TIMEOUT, Daemon, Hse, Lab, Ue,
                         case, contains, equal, exchange, fails, ini, main,
                         read, wait_for, write)
from lib.peer import keys, tlv
from lib.peer.frames import UP
from lib.peer.session import Link, Subscriber
from lib.peer.ue import Ue as Peer

HSE, PUSH_TO = "hse.example", "127.0.0.1:13165"
IMSIS = [f"0010100000000{number:02}" for number in range(12)]
GBA, GBA_5G, AKMA = 0x20, 0x10, 0x08


class Bsf(Daemon):
    role, program = "bsf", "best-bsf"
    subscriber = Hse.subscriber


class Network:
    """Only the BSF and the AAnF know the subscribers."""

    def __init__(self):
        self.lab, self.imsis = Lab(), iter(IMSIS)
        os.rename(self.lab.dir, f"{self.lab.dir}.shared")
        self.lab.dir += ".shared"
        self.net = net = self.lab.net()
        tls = certificate(net, HSE, NAF, "127.0.0.1", "127.0.0.3")
        self.aanf = Server(net, tls)
        self.bsf = Bsf(net, {"ub": "127.0.0.1:8080", "name": BSF}, {
            "nbsp": {"listen": "127.0.0.1:8443", **tls},
            "zn": {"listen": "127.0.0.1", "tls": "no"},
            "diameter": {"identity": BSF}, f"naf {NAF}": {"push": "yes"},
            f"naf {HSE}": {"push": "yes", "private-identity": "yes",
                           "max-lifetime": "1d"}})
        self.bsf.subscriber("import", write(
            self.lab.path("subscribers.csv"), "imsi,k,opc\n" + "".join(
                f"{imsi},{K},{OPC}\n" for imsi in (IMSI, *IMSIS))))
        self.links = {
            "nbsp": {"url": "https://127.0.0.1:8443", **tls},
            "zn": {"peers": f"{BSF}@127.0.0.1", "tls": "no"}}
        self.hse = Hse(net, {
            "key-agreements": "akma gba-push gba", "ue-rekey-interval": 0
        }, {"naf": {"name": HSE}, "nbsp": self.links["nbsp"],
            "diameter": {"identity": HSE},
            "naanf": {"url": self.aanf.url, "timeout": "2s", **tls}})
        self.bsf.spawn()
        self.hse.start()
        self.bsf.wait_log("ready")
        self.server = net.bind()
        self.naf = Naf(net, self.hse.config)

    def use(self, link):
        if not self.hse.sections.get(link):
            self.hse.stop()
            self.hse.sections.update({"nbsp": None, "zn": None,
                                      link: self.links[link]})
            self.hse.start()

    def begin(self, lab, link="nbsp"):
        lab.logs = self.lab.logs
        self.use(link)
        self.imsi = next(self.imsis)

    def ue(self, lab, methods, sections=None, **settings):
        ue = Ue(self.net, {
            "key-agreements": methods, "hse-name": HSE, "retry": "300ms",
            "reject-wait": "100ms", **settings
        }, {"gba": {"bsf": "http://127.0.0.1:8080", "push-listen": PUSH_TO,
                    "push-interval": "1ms"}, **(sections or {})},
            {"imsi": self.imsi}).start()
        lab.defer(ue.stop)
        return ue

    def connect(self, lab):
        client = self.net.socket()
        lab.sockets.append(self.lab.sockets.pop())
        client.connect("meters")
        return client

    def rekey(self, client, asker=None):
        """Has the keys changed, and checks that the session is the same."""
        handle, before = exchange(client, self.server).session, client.info()
        if asker:
            asker.ctl("rekey", "--all")
        else:
            self.hse.ctl("rekey", "--handle", handle)
        assert client.info()["key_id"] != before["key_id"]
        equal(exchange(client, self.server).session, handle)

    def session(self, lab, agreement):
        client = self.connect(lab)
        source = exchange(client, self.server)
        equal(source.peer, self.imsi)
        self.hse.wait_log(f"session {source.session} of {self.imsi} for "
                          f'"meters" is up: {agreement},')
        self.rekey(client)
        return client

    def end(self, client):
        handle = exchange(client, self.server).session
        self.hse.ctl("terminate", "--handle", handle)
        client.close()

    def sql(self, daemon, name, statement):
        db = sqlite3.connect(f"{daemon.state}/{name}", isolation_level=None)
        rows = db.execute(statement, [self.imsi + "%"]).fetchall()
        db.close()
        return rows

    def pushed(self):
        return [row[0] for row in self.sql(
            self.hse, "pushed.db", "SELECT ptid FROM sa WHERE impi LIKE ?")]

    def outrun(self):
        """Leaves the card ahead of the BSF, as a restored backup would."""
        self.sql(self.bsf, "sqn.db", "DELETE FROM issued WHERE imsi LIKE ?")

    def request(self, flags, name=None, nonce=True, imsi=None):
        """Returns a UE of our own that has yet to send its Request."""
        peer = Peer(self.net.keep(Link, ("127.0.0.1", PORT)),
                    Subscriber(imsi or self.imsi))
        config = dict(peer.tlvs)[tlv.UE_CONFIG][:5] + bytes([flags | 2])
        peer.tlvs = tlv.replaced(peer.tlvs, tlv.UE_CONFIG, config) + [
            (tlv.NONCE, peer.nonce)] * nonce
        if name:
            peer.tlvs.append((tlv.HINT, bytes([flags]) + name.encode()))
        return peer

    def refuses(self, reason, cause, *args, **options):
        before = len(self.hse.lines(cause))
        self.request(*args, **options).expect_refusal(reason)
        self.hse.wait_log(cause, before + 1)


def started(peer):
    peer.link.send(peer.make_request())
    return dict(tlv.decode(peer.link.receive().body[:-4])[1])


def ue_key(ue, *words):
    return json.loads(ue.net.run("bestctl", "naf-key", "--json", *words).out)


@case
def gba_me_keys_a_session_and_an_expired_key_brings_a_new_bootstrap(lab):
    world.begin(lab)
    ue = world.ue(lab, "eps gba")
    client = world.session(lab, "5g-gba")
    world.rekey(client, ue)
    equal(len(ue.lines("bootstrapped with GBA_ME")), 1)

    # The BSF ends the key before the UE expects that.
    handle = exchange(client, world.server).session
    world.sql(world.bsf, "bsf.db", "UPDATE bootstrap SET created = created - "
              "86400 WHERE impi LIKE ?")
    world.hse.ctl("rekey", "--handle", handle, "--no-wait")
    world.hse.wait_log(f"session {handle} of {world.imsi} ends: B-TID")
    world.bsf.wait_log("the key has expired")
    ue.wait_log("bootstrapped", 2)
    world.hse.wait_log(f'{world.imsi} for "meters" is up', 2)
    assert exchange(client, world.server).session != handle


@case
def a_key_serves_only_its_own_subscriber_and_only_with_a_nonce(lab):
    world.begin(lab)
    btid = ue_key(world.ue(lab, "gba"), NAF)["identity"]
    root = bytes.fromhex(world.naf.key(btid)["key"])
    for flag in GBA, GBA_5G:
        peer = world.request(flag, btid)
        start = started(peer)
        equal((start[tlv.SERVICE_CONFIG][7], start[tlv.AGREEMENT][1:]),
              (flag, btid.encode()))
        equal(start[tlv.REQUEST_MAC], peer.request.mac(keys.keyset(
            keys.by_psk(root, peer.nonce, start[tlv.NONCE]), b""), UP, 4))
    world.refuses(tlv.NO_KEY, "another subscriber's", GBA, btid, imsi=IMSI)
    world.refuses(tlv.NO_KEY, "B-TID is unknown", GBA, BTID)
    world.refuses(tlv.AGREEMENT_FAILED, "without a nonce", GBA, btid, False)
    world.refuses(tlv.REFUSED, "no such subscriber", GBA, imsi="001019999999")

    policy = world.bsf.sections[f"naf {HSE}"]
    policy["private-identity"] = "no"
    world.bsf.reload()
    world.refuses(tlv.REFUSED, "without the subscriber's identity", GBA, btid)
    policy["private-identity"] = "yes"
    world.bsf.reload()

    # A Request alone gets a GPI, but leaves no key behind.
    assert 0xF2 in started(world.request(GBA))
    ptid = world.naf.push("--output", lab.path("gpi"), who=world.imsi)["id"]
    equal(world.pushed(), [ptid])
    world.refuses(tlv.NO_KEY, "another subscriber's", GBA, ptid, imsi=IMSI)


@case
def a_gpi_alone_over_udp_or_from_a_file_keys_a_session(lab):
    world.begin(lab)
    ue, path = world.ue(lab, "gba-push"), lab.path("gpi")
    first = world.naf.push("--output", path, who=world.imsi)["id"]
    link, gpi = world.net.keep(Link, ("127.0.0.1", 13165)), read(path, "rb")
    for cut, cause in (20, "it is cut short"), (-1, "its MAC is wrong"):
        link.send(gpi[:cut])
        ue.wait_log(f"refused a GPI: {cause}")
    world.net.run("bestctl", "gpi", path)
    world.end(world.session(lab, "gba-push"))
    equal(world.pushed(), [first])

    world.outrun()
    world.naf.spawn("push", world.imsi, "--ua", "best", "--to", PUSH_TO,
                    "--wait", "20s")
    ue.wait_log("took a pushed key", 2)
    contains(ue.log, "stale")
    world.sql(world.hse, "pushed.db", "DELETE FROM sa WHERE impi LIKE ? AND "
              f"ptid = '{first}'")
    before = world.pushed()
    world.session(lab, "gba-push")
    equal((world.pushed(), len(ue.lines("took a pushed key"))), (before, 2))


@case
def a_gpi_rides_in_start_and_key_change_with_resynchronisation(lab):
    world.begin(lab)
    ue = world.ue(lab, "gba-push")
    client = world.session(lab, "gba-push")
    equal(len(world.pushed()), 1)
    for count in 2, 3:
        world.outrun()
        world.sql(world.hse, "pushed.db",
                  "UPDATE sa SET expiry = 1 WHERE impi LIKE ?")
        if count == 2:
            world.rekey(client)
        else:
            world.end(client)
            world.session(lab, "gba-push")
            contains(world.hse.log, f"with the SIM of {world.imsi}")
        equal(len(ue.lines("took a pushed key")), count)
        equal(len(ue.lines("stale")), count - 1)


@case
def akma_keys_a_session_and_a_silent_aanf_delays_nobody_else(lab):
    world.begin(lab)
    aanf, kausf = world.aanf, os.urandom(32)
    kid = aanf.register(kausf, world.imsi)
    ue = world.ue(lab, "akma", sections={"akma": {"kausf-file": write(
        lab.path("kausf"),
        ini({"akma": {"imsi": world.imsi, "kausf": kausf.hex()}}))}})
    client = world.session(lab, "akma")
    world.refuses(tlv.NO_KEY, "another subscriber's", AKMA, kid, imsi=IMSI)
    world.refuses(tlv.NO_KEY, "K_AKMA_NOT_PRESENT", AKMA, "1" + kid)

    lab.defer(lambda: setattr(aanf, "reply", aanf.application_key))
    aanf.reply = lambda request: None
    waiting = world.request(AKMA, kid)
    request = waiting.link.send(waiting.make_request())
    started(world.request(GBA))
    waiting.link.expect_nothing()
    waiting.link.expect(request.rejected(tlv.HSE_BUSY))
    world.hse.wait_log("no answer from the AAnF")

    # A failure costs the session nothing, but a key that has expired ends it.
    aanf.reply = lambda request: (503, {})
    handle = exchange(client, world.server).session
    world.hse.ctl("rekey", "--handle", handle, "--no-wait")
    world.hse.wait_log("cannot change keys: A-KID")
    aanf.reply = lambda request: (200, {
        **aanf.application_key(request)[1], "expiry": after(-1)})
    equal(exchange(client, world.server).session, handle)
    world.hse.ctl("rekey", "--handle", handle, "--no-wait")
    contains(world.hse.wait_log(f"session {handle} of {world.imsi} ends")[0],
             "the key expired")
    contains(ue.wait_log("ends")[0], "reason 0A")
    fails(errno.ECONNRESET, client.recv)
    fails(errno.ENOKEY, client.send, b"anyone?")


def serve_digest(listener, naf):
    """Answers two requests as a NAF of TS 24.109 5.2 would."""
    def md5(*parts):
        return hashlib.md5(":".join(parts).encode()).hexdigest()

    realm, nonce = f"3GPP-bootstrapping@{NAF}", os.urandom(8).hex()
    for _ in range(2):
        with listener.accept()[0] as link:
            text = link.recv(4096).decode()
            f = dict(re.findall(r'(\w+)="?([^",\r]*)', text))
            status = "401 No"
            if "username" in f:
                key = naf.key(f["username"], "--format", "base64", ua="digest")
                if f["response"] == md5(
                        md5(f["username"], realm, key["key"]), nonce, f["nc"],
                        f["cnonce"], "auth", md5("GET", "/")):
                    status = "200 OK"
            link.sendall(
                f'HTTP/1.1 {status}\r\nWWW-Authenticate: Digest realm="{realm}"'
                f', nonce="{nonce}", qop="auth"\r\nConnection: close\r\n'
                "Content-Length: 0\r\n\r\n".encode())


@case
def curl_uses_a_b_tid_and_openssl_a_p_tid(lab):
    world.begin(lab)
    net, path = world.net, lab.path("gpi")
    ue = world.ue(lab, "gba", sections={f"naf {NAF}": {"push": "yes"}})
    naf = Naf(net, nbsp=world.links["nbsp"])
    listener = net.keep(socket.create_server, ("127.0.0.1", 80))
    listener.settimeout(TIMEOUT)
    mine = ue_key(ue, NAF)
    curl = net.spawn("curl", "-qfsS", "--noproxy", "*", "--digest", "-K-",
                     "http://127.0.0.1/",
                     input="user = {identity}:{key_base64}".format(**mine))
    serve_digest(listener, naf)
    equal(curl.wait(), 0)

    tls13 = "0100000007"
    naf.push("--output", path, who=world.imsi, ua=tls13)
    net.run("bestctl", "gpi", path)
    mine = ue_key(ue, NAF, tls13)
    equal(mine["method"], "gba-push")
    identity = "-psk_identity", f"3GPP-bootstrapping;{mine['identity']}"
    server = net.spawn("openssl", "s_server", "-accept", "127.0.0.1:443",
                       "-nocert", "-naccept", 1, "-tls1_3", *identity, "-psk",
                       naf.key(mine["identity"], ua=tls13)["key"])
    wait_for(lambda: "ACCEPT" in server.out, "TLS server")
    net.run("openssl", "s_client", "-connect", "127.0.0.1:443", *identity,
            "-psk", mine["key"], input="42 kWh\n")
    wait_for(lambda: "42 kWh" in server.out, "reading")


@case
def gba_u_on_a_card_keys_a_session_over_zn_that_outlives_a_restart(lab):
    world.begin(lab, "zn")
    world.bsf.subscriber("set-uicc", world.imsi, "gba-u-sha1")
    modem = Modem(lab.path("modem"), Card(world.imsi, services=[68],
                                          files={EF_GBABP: b"\xff" * 128}))
    lab.defer(modem.close)
    ue = world.ue(lab, "gba", usim=f"at:{modem.path}")
    client = world.session(lab, "gba")
    world.use("nbsp")
    world.rekey(client)
    equal(len(ue.lines("bootstrapped with GBA_U")), 1)


world = Network()
try:
    main()
finally:
    world.lab.close()
