# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""An AAnF, or a BSF that says what a test wants, with the UDM's transport."""

import json
import time

from ..harness import IMSI
from ..peer.keys import kdf
from .udm import Udm


def after(seconds):
    return time.strftime("%Y-%m-%dT%H:%M:%SZ",
                         time.gmtime(time.time() + seconds))


class Server(Udm):
    """Set "reply" to a function of the request that gives a status and a body,
    or None for silence. By default it is the AAnF of register()'s keys."""

    def __init__(self, net, tls):
        super().__init__(net, tls)
        self.reply, self.anchors = self.application_key, {}

    def answer(self, http, stream, headers, body):
        request = json.loads(body)
        reply = self.reply(request)
        self.requests.append((headers, request, reply))
        if not reply:
            return
        status, body = reply
        kind = "application/" + ("json" if status == 200 else "problem+json")
        http.send_headers(stream, [(":status", str(status)),
                                   ("content-type", kind)])
        http.send_data(stream, body if isinstance(body, bytes) else
                       json.dumps(body).encode(), end_stream=True)

    def register(self, kausf, imsi=IMSI):
        """Does what an AUSF would, and returns the A-KID."""
        tid = kdf(kausf, 0x81, b"A-TID", imsi.encode())
        kid = f"0.{tid.hex()}@5gc.mnc001.mcc001.3gppnetwork.org"
        self.anchors[kid] = kdf(kausf, 0x80, b"AKMA", imsi.encode()), imsi
        return kid

    def application_key(self, request):
        if request["aKId"] not in self.anchors:
            return 403, {"status": 403, "cause": "K_AKMA_NOT_PRESENT"}
        anchor, imsi = self.anchors[request["aKId"]]
        name, _, ua = request["afId"].rpartition(".")
        key = kdf(anchor, 0x82, name.encode() + bytes.fromhex(ua))
        return 200, {"kaf": key.hex(), "expiry": after(3600),
                     "supi": f"imsi-{imsi}"}
