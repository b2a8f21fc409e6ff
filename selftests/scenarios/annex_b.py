#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The interface between HSE and EAS, driven by curl and held to its schema."""

import errno
import os
import re
import select
import socket
import ssl
import threading

from lib.enterprise import (
    EAS_NAME, EAS_PORT, HSE_NAME, credentials, start, trio)
from lib.harness import (
    IMSI, PORT, SERVICE, TIMEOUT, case, contains, equal, exchange, fails, main,
    read, wait_for, write)

RIVAL = f"x{EAS_NAME}"
STRANGER = "001010000000002"
TAP_PORT = 13170
REGISTER = "/registrations"


def xml(name, **fields):
    inside = "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items())
    return f'<{name} xmlns="urn:x-best:annex-b:1">{inside}</{name}>'


def field(body, name):
    return re.search(f"<{name}>(.*)</{name}>", body)[1]


def ask(status, path, body=None, method=None, who=None, says=""):
    """Status 0 means that TLS fails. "who" is a name, or curl's options."""
    return status, path, body, method, who, says


class Curl:
    """Makes several requests in one run, and keeps the good documents."""

    def __init__(self, net, port, who):
        self.net, self.port, self.who, self.documents = net, port, who, []

    def options(self, place, path, body, method, who):
        files = credentials(self.who if isinstance(who, list) else who)
        words = ["-s", "--noproxy", "*", "--cacert", files["ca"],
                 "-w", "%{http_code} ", "-o", write(f"{place}.out", ""),
                 f"https://127.0.0.1:{self.port}/best/v1{path}"]
        words += who if isinstance(who, list) else [
            "--cert", files["certificate"], "--key", files["key"]]
        if body is not None:
            words += ["--data-binary", "@" + write(f"{place}.in", body)]
        return words + (["-X", method] if method else [])

    def __call__(self, *requests):
        base, words, bodies = self.net.lab.path("curl"), [], []
        for number, (_, path, body, method, who, _) in enumerate(requests):
            words += ["--next", *self.options(
                f"{base}{number}", path, body, method,
                self.who if who is None else who)]
        found = self.net.run("curl", "-q", *words[1:], status=None).out.split()
        equal([int(status) for status in found], [row[0] for row in requests])
        for number, (status, _, body, _, _, says) in enumerate(requests):
            bodies.append(read(f"{base}{number}.out"))
            contains(bodies[-1], says)
            if bodies[-1].startswith("<?xml"):
                self.documents.append(bodies[-1])
            if body and status // 100 == 2:
                self.documents.append(body)
        return bodies

    def register(self, *pairs):
        return [f"{REGISTER}/{field(body, 'SessionId')}" for body in self(*(
            ask(201, REGISTER, xml("SessionRegister", EasId=service), who=who)
            for service, who in pairs))]


class Tap:
    """Stands between the HSE and the EAS, with the certificates of both."""

    def __init__(self, net):
        self.streams = []
        self.listener = net.keep(socket.create_server, ("127.0.0.1", TAP_PORT))
        self.front = self.context(ssl.PROTOCOL_TLS_SERVER, EAS_NAME)
        self.back = self.context(ssl.PROTOCOL_TLS_CLIENT, HSE_NAME)
        with net:
            threading.Thread(target=self.serve, daemon=True).start()

    @staticmethod
    def context(side, name):
        context, files = ssl.SSLContext(side), credentials(name)
        context.load_cert_chain(files["certificate"], files["key"])
        context.load_verify_locations(files["ca"])
        return context

    def serve(self):
        try:
            while True:
                threading.Thread(target=self.copy, daemon=True,
                                 args=self.listener.accept()[:1]).start()
        except OSError:
            pass

    def copy(self, accepted):
        try:
            with self.front.wrap_socket(accepted, True) as hse, \
                    self.back.wrap_socket(
                        socket.create_connection(("127.0.0.1", EAS_PORT)),
                        server_hostname=EAS_NAME) as eas:
                ways = {hse: (eas, bytearray()), eas: (hse, bytearray())}
                self.streams += [kept for _, kept in ways.values()]
                while True:
                    ready = select.select(ways, [], [])[0][0]
                    if not (data := ready.recv(65536)):
                        return
                    ways[ready][1].extend(data)
                    ways[ready][0].sendall(data)
        except OSError:
            pass

    @property
    def documents(self):
        return [found[0] for stream in self.streams for found in re.finditer(
            r"<\?xml.*\n.*\n", bytes(stream).decode())]


def validate(net, documents):
    """Returns the names of their root elements."""
    net.run("xmllint", "--noout", "--nonet", "--schema",
            f"{os.environ['BEST_ROOT']}/docs/annex-b.xsd",
            *(write(net.lab.path(f"{number}.xml"), text)
              for number, text in enumerate(set(documents))))
    return {re.search(r"<(\w+)", text)[1] for text in documents}


def agree(ue, service):
    """Returns the KeyRequest for the UE's key, and the key."""
    identity, key = ue.net.run("bestctl", "psk", service).out.split()
    imsi, name = identity.split("-")
    return xml("KeyRequest", Imsi=imsi, IntermediateKeyId=name), key


def refuses_bad_input(lab, hse, curl):
    def sign(name, source, *options):
        hse.net.run("openssl", "x509", "-in", source, "-out", lab.path(name),
                    *options)
        return ["--cert", lab.path(name), "--key", files["key"]]

    files = credentials(EAS_NAME)
    foreign = sign("foreign", files["certificate"], "-clrext",
                   "-signkey", files["key"])
    expired = sign("expired", foreign[1], "-days", -1, "-CA", files["ca"],
                   "-CAkey", files["ca"].replace(".pem", ".key"))
    good = xml("SessionRegister", EasId="keys")
    secret = write(lab.path("secret"), "keys")
    entity = (f'<!DOCTYPE a [<!ENTITY e SYSTEM "file://{secret}">]>'
              + good.replace("keys", "&e;"))
    curl(ask(0, REGISTER, good, who=[]),
         ask(0, REGISTER, good, who=expired),
         ask(0, REGISTER, good, who=foreign),
         ask(403, REGISTER, good, who=RIVAL),
         ask(403, REGISTER, good.replace("keys", "plain")),
         ask(403, REGISTER, good.replace("keys", "&lt;a"), says="&lt;a"),
         ask(413, REGISTER, good + " " * (2 << 20)),
         ask(400, REGISTER, "<a>" * 10000, says="nested too deeply"),
         ask(400, REGISTER, entity, says="entity is not allowed"),
         ask(400, REGISTER, xml("SessionRegister"), says="lacks EasId"),
         ask(405, REGISTER), ask(404, "/other"),
         ask(404, f"{REGISTER}/{'0' * 32}", method="DELETE"))
    hse.wait_log("certificate has expired")


@case
def an_enterprise_manages_its_own_and_nothing_else(lab):
    hse, eas, ue = trio(lab)
    tap = f"https://127.0.0.1:{TAP_PORT}"
    hse.sections[f"service {SERVICE}"]["eas-url"] = tap
    hse.sections.update({
        "service keys": {"enterprise": EAS_NAME}, "service plain": {},
        "service pushed": {"enterprise": EAS_NAME, "eas-url": tap},
        "service rival": {"enterprise": RIVAL, "eas-url": tap}})
    eas.sections["service pushed"] = {}
    hse.add(STRANGER, "--services", "rival")
    tap, curl = Tap(hse.net), Curl(hse.net, PORT, EAS_NAME)
    start(hse, eas, ue)
    slow = hse.net.keep(socket.create_connection, ("127.0.0.1", PORT), TIMEOUT)
    slow.send(b"\x16\x03\x01")
    refuses_bad_input(lab, hse, curl)

    # A key never goes to a server that has another enterprise's certificate.
    contains(ue.net.run("bestctl", "psk", "rival", status=1).err, "reason 03")
    hse.wait_log("hostname mismatch")
    assert not tap.documents
    _, key = agree(ue, "pushed")
    equal(field(tap.documents[0], "Psk"), key)

    meters, keys, rival = curl.register(
        (SERVICE, EAS_NAME), ("keys", EAS_NAME), ("rival", RIVAL))
    request, key = agree(ue, "keys")
    server, client = eas.net.bind(), ue.net.connect()
    other, other_server = ue.net.connect("plain"), hse.net.bind("plain")
    exchange(client, server)
    pushed, = (text for text in tap.documents if "<SessionRequest" in text)
    session = {"UeSession": field(pushed, "UeSession")}
    refresh = xml("KeyRefresh", **session)
    off, on = (xml("Device", Enabled=value) for value in ("false", "true"))
    curl(ask(200, f"{keys}/keys", request, says=f"<Psk>{key}</Psk>"),
         ask(410, f"{meters}/keys", request),
         ask(410, f"{meters}/keys", xml(
             "KeyRequest", Imsi=IMSI,
             IntermediateKeyId=field(pushed, "IntermediateKeyId"))),
         ask(404, f"{keys}/keys", request, who=RIVAL),
         ask(404, meters, method="DELETE", who=RIVAL),
         ask(410, f"{rival}/keys", request, who=RIVAL),
         ask(410, f"{rival}/refresh", refresh, who=RIVAL),
         ask(410, f"{rival}/terminate", xml("SessionTerminate", **session),
             who=RIVAL),
         ask(200, f"{rival}/devices/{IMSI}", off, "PUT", RIVAL),
         ask(410, f"{meters}/devices/{STRANGER}", off, "PUT"),
         ask(422, f"{meters}/reject",
             xml("MessageReject", **session, Reason=6)),
         ask(204, f"{meters}/refresh", refresh))
    wait_for(lambda: client.info()["key_id"] == 2, "new keys")
    exchange(client, server)

    curl(ask(204, f"{meters}/reject",
             xml("MessageReject", **session, Reason=9)))
    ue.wait_log("reason 09")
    eas.wait_log("the HSE has ended it")
    exchange(ue.net.connect(), server)
    curl(ask(200, f"{meters}/devices/{IMSI}", off, "PUT"),
         ask(200, f"{keys}/keys", request), ask(204, keys, method="DELETE"),
         ask(404, f"{keys}/keys", request))
    hse.wait_log("ends: the enterprise has disabled the device")
    equal(slow.recv(1), b"")

    hse.kill()
    hse.subscriber("disable", STRANGER)
    start(hse)
    exchange(other, other_server)
    fails(errno.ECONNREFUSED, ue.net.connect)
    meters, rival = curl.register((SERVICE, EAS_NAME), ("rival", RIVAL))
    curl(ask(200, f"{meters}/devices/{IMSI}", says="<Enabled>false"),
         ask(200, f"{meters}/devices/{IMSI}", on, "PUT"),
         ask(200, f"{rival}/devices/{STRANGER}", on, "PUT", RIVAL,
             "<OperatorEnabled>false"))
    exchange(ue.net.connect(), server)
    last = [text for text in tap.documents if "<SessionRequest" in text][-1]
    curl(ask(204, f"{meters}/terminate", xml(
        "SessionTerminate", UeSession=field(last, "UeSession"))))
    hse.wait_log("its EAS terminated it")

    schema = read(f"{os.environ['BEST_ROOT']}/docs/annex-b.xsd")
    equal(validate(hse.net, curl.documents + tap.documents),
          set(re.findall(r'\n  <xs:element name="(\w+)"', schema)))


def session_request(session, psk, **changes):
    return xml("SessionRequest", **{
        "EasId": SERVICE, "UeSession": session, "Imsi": IMSI, "Name": IMSI,
        "KeyId": 1, "IntermediateKeyId": "00" * 6, "Psk": psk * 32,
        "RelayKey": "00" * 16, "KeyAgreement": "eps", "Cipher": "eea2",
        "Integrity": "eia2", "MacOctets": 4, "LengthOctets": 0,
        "DataPush": "true", **changes})


@case
def an_eas_takes_each_key_once_and_only_from_its_hse(lab):
    _, eas, _ = trio(lab, eas={"max-sessions": 2})
    curl, path = Curl(eas.start().net, EAS_PORT, HSE_NAME), "/sessions"
    first = session_request("01", "11")
    instance = field(curl(
        ask(403, path, first, who=RIVAL),
        ask(200, path, first, says="<EnterpriseKeyId>1<"),
        ask(409, path, first),
        ask(409, path, session_request("02", "11")),
        ask(422, path, session_request("02", "22", EasId="other")),
        ask(422, path, session_request("02", "22", Cipher="uea1")),
        ask(200, path, session_request("02", "22")),
        ask(503, path, session_request("03", "33")))[1], "Instance")

    def change(psk, instance=instance, key_id=2):
        return xml("KeyChange", EasId=SERVICE, Instance=instance,
                   UeSession="01", Imsi=IMSI, CurrentKeyId=1, KeyId=key_id,
                   IntermediateKeyId="00" * 6, Psk=psk * 32)

    eas.kill()
    eas.start()
    curl(ask(409, path, session_request("02", "11")),
         ask(410, path, change("44", instance="01" * 8)),
         ask(409, path, change("22")),
         ask(409, path, change("44", key_id=1)),
         ask(200, path, change("44"), says=instance))

    eas.settings.update({"idle-timeout": "1ms", "pending-timeout": "100ms"})
    eas.reload()
    eas.wait_log("idle too long")
    curl(ask(409, path, first), ask(200, path, session_request("02", "55")))
    wait_for(lambda: not eas.sessions(), "end of the pending session")


main()
