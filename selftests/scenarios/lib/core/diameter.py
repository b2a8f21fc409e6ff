# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Diameter over TCP, written from RFC 6733, with an HSS and its client."""

import os
import socket
import struct
import threading

from ..harness import IMSI, TIMEOUT
from ..peer.keys import by_aka, plmn_octets

from . import Vector, card

S6A, AIR, CER, DWR, DPR = 16777251, 318, 257, 280, 282
GROUPS = {279, 297, 1408, 1409, 1413, 1414, 1415}


def avp(code, *parts):
    data = b"".join(part.to_bytes(4) if isinstance(part, int) else
                    part.encode() if isinstance(part, str) else part
                    for part in parts)
    flags = 0x40
    if code > 600:
        flags, data = 0xc0, (10415).to_bytes(4) + data
    return struct.pack("!II", code, flags << 24 | 8 + len(data)) + \
        data + bytes(-len(data) % 4)


class Avps(list):
    def __init__(self, data):
        while data:
            code, word = struct.unpack_from("!II", data)
            size = word & 0xffffff
            value = data[12 if word >> 31 else 8:size]
            self.append((code, Avps(value) if code in GROUPS else value))
            data = data[size + -size % 4:]

    def all(self, code):
        return [value for found, value in self if found == code]

    def get(self, code):
        return next(iter(self.all(code)), None)

    def result(self):
        if group := self.get(297):
            return "3GPP", int.from_bytes(group.get(298))
        return int.from_bytes(self.get(268))


class Link:
    def __init__(self, raw, name, application=S6A):
        self.application = application
        self.raw, self.input = raw, raw.makefile("rb")
        self.origin = avp(264, name) + avp(296, "example")
        self.abilities = avp(257, b"\0\1\x7f\0\0\1") + avp(266, 0) + \
            avp(269, "test") + avp(260, avp(266, 10415), avp(258, application))

    def send(self, flags, code, ids, body):
        self.raw.sendall(struct.pack(
            "!III", 1 << 24 | 20 + len(body), flags << 24 | code,
            self.application if flags & 0x40 else 0) + ids + body)

    def receive(self):
        """Answers the base protocol's requests, and returns all else."""
        while len(head := self.input.read(20)) == 20:
            code = int.from_bytes(head[5:8])
            avps = Avps(self.input.read(int.from_bytes(head[1:4]) - 20))
            if code not in (CER, DWR, DPR) or not head[4] & 0x80:
                return head[12:], avps
            self.send(0, code, head[12:], avp(268, 2001) + self.origin +
                      self.abilities * (code == CER))
        raise ConnectionError("the connection has ended")

    def close(self):
        try:
            self.raw.shutdown(socket.SHUT_RDWR)
        except OSError:
            pass
        self.raw.close()


class Hss:
    """Set "reply" to a function of the request. It may return None."""

    application, command = S6A, AIR

    def __init__(self, net, name="hss.example", address="127.0.0.2"):
        self.name, self.peer = name, f"{name}@{address}"
        self.requests, self.sqn, self.link = [], 0, None
        self.reply = self.vectors
        self.listener = net.keep(socket.create_server, (address, 3868))
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        while self.listener.fileno() >= 0:
            try:
                self.link = Link(self.listener.accept()[0], self.name,
                                 self.application)
                while True:
                    ids, request = self.link.receive()
                    self.requests.append(request)
                    self.answer(ids, request, self.reply(request))
            except OSError:
                pass

    def answer(self, ids, request, body):
        if body:
            self.link.send(0x40, self.command, ids,
                           avp(263, request.get(263)) + body + avp(277, 1) +
                           self.link.origin)

    def vectors(self, request, amf=None, **changes):
        """They come last first, so that only Item-Number gives the order."""
        eps = request.get(1408)
        order, found = eps or request.get(1409), []
        if resync := order.get(1411):
            self.sqn = card(resync[:16]).sqn_of_auts(resync[16:])
        d = request.get(1407)[::-1].hex()[::-1]
        plmn = f"{d[:3]}-{d[4:]}{d[3].strip('f')}"
        for number in range(1, int.from_bytes(order.get(1410)) + 1):
            self.sqn += 32
            own = card(os.urandom(16))
            autn = own.autn(self.sqn, amf or (b"\x80\0" if eps else b"\0\0"))
            parts = {"rand": own.rand, "xres": own.res, "autn": autn,
                     "kasme": by_aka("eps", own, autn, plmn).root, **changes}
            keys = avp(1450, parts["kasme"]) if eps else \
                avp(625, own.ck) + avp(626, own.ik)
            found.insert(0, avp(
                1414 if eps else 1415, avp(1419, number),
                avp(1447, parts["rand"]), avp(1448, parts["xres"]),
                avp(1449, parts["autn"]), keys))
        return avp(268, 2001) + avp(1413, *found)


def experimental(code):
    return avp(297, avp(266, 10415), avp(298, code))


def wanted(code, count=1, resync=b""):
    return avp(code, avp(1410, count), resync and avp(1411, resync))


class Client(Link):
    def __init__(self, net, name="hse.example", tls=None):
        raw = net.keep(socket.create_connection,
                       ("127.0.0.1", 5868 if tls else 3868), TIMEOUT)
        super().__init__(
            tls.wrap_socket(raw, server_hostname="emks.example") if tls
            else raw, name)
        self.send(0x80, CER, bytes(8), self.origin + self.abilities)
        self.result = self.receive()[1].result()

    def ask(self, *avps, imsi=IMSI, plmn="001-01"):
        self.send(0xc0, AIR, os.urandom(8), b"".join([
            avp(263, "test;" + os.urandom(4).hex()), avp(277, 1), self.origin,
            avp(283, "example"), avp(1, imsi) if imsi else b"",
            avp(1407, plmn_octets(plmn)), *avps]))
        return self.receive()[1]

    def vectors(self, *avps, **options):
        answer = self.ask(*avps, **options)
        assert answer.result() == 2001, answer
        return [Vector("eps" if code == 1414 else "umts", None, v.get(1447),
                       v.get(1449), v.get(1448),
                       v.get(1450) or v.get(625) + v.get(626))
                for code, v in answer.get(1413)]
