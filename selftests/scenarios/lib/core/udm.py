# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A UDM that speaks HTTP/2 over TLS and wants a client certificate."""

import json
import os
import socket
import ssl
import threading

import h2.config
import h2.connection
import h2.events
from ..harness import IMSI
from ..peer import keys

from . import card


class Udm:
    """Set "reply" to a function of the identity and the request's body."""

    def __init__(self, net, tls, protocol="h2", check=None):
        self.url = "https://127.0.0.3:8443"
        self.method, self.khse, self.sqn = "eap", True, 0
        self.home_key = keys.home_key(os.urandom(32))
        self.reply, self.check = self.vector, check
        self.requests, self.faults, self.connections = [], [], 0
        self.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.context.load_cert_chain(tls["certificate"], tls["key"])
        self.context.load_verify_locations(tls["ca"])
        self.context.verify_mode = ssl.CERT_REQUIRED
        self.context.set_alpn_protocols([protocol])
        self.listener = net.keep(socket.create_server, ("127.0.0.3", 8443))
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        while self.listener.fileno() >= 0:
            try:
                raw = self.listener.accept()[0]
                with self.context.wrap_socket(raw, server_side=True) as link:
                    self.connections += 1
                    if link.selected_alpn_protocol() == "h2":
                        self.converse(link)
                    else:
                        link.recv(4096)
                        link.sendall(b"HTTP/1.1 204 None\r\n\r\n")
            except OSError:
                pass
            except Exception as fault:
                self.faults.append(fault)

    def converse(self, link):
        http = h2.connection.H2Connection(h2.config.H2Configuration(
            client_side=False, header_encoding="ascii"))
        http.initiate_connection()
        streams = {}
        while data := link.recv(65536):
            for event in http.receive_data(data):
                if isinstance(event, h2.events.RequestReceived):
                    streams[event.stream_id] = dict(event.headers), bytearray()
                elif isinstance(event, h2.events.DataReceived):
                    streams[event.stream_id][1].extend(event.data)
                    http.acknowledge_received_data(len(event.data),
                                                   event.stream_id)
                elif isinstance(event, h2.events.StreamEnded):
                    self.answer(http, event.stream_id,
                                *streams.pop(event.stream_id))
            link.sendall(http.data_to_send())

    def answer(self, http, stream, headers, body):
        who, request = headers[":path"].split("/")[3], json.loads(body)
        self.requests.append((who, request))
        if not (reply := self.reply(who, request)):
            return
        status, body = reply
        kind = "application/" + ("json" if status == 200 else "problem+json")
        if self.check:
            self.check(headers, who, request, status, kind, body)
        http.send_headers(stream, [(":status", str(status)),
                                   ("content-type", kind)])
        text = body if isinstance(body, bytes) else json.dumps(body).encode()
        for at in range(0, len(text), 8192):
            http.send_data(stream, text[at:at + 8192])
        http.end_stream(stream)

    def reveal(self, who):
        if who.startswith("imsi-"):
            return who[5:]
        _, _, mcc, mnc, _, scheme, _, output = who.split("-")
        if scheme == "1":
            output = keys.reveal(bytes(6) + b"\1\0" + bytes.fromhex(output),
                                 self.home_key)[:7:-1].hex()[::-1].strip("f")
        return mcc + mnc + output

    def vector(self, who, request):
        if self.reveal(who) != IMSI:
            return 404, {"status": 404, "cause": "USER_NOT_FOUND"}
        if resync := request.get("resynchronizationInfo"):
            try:
                self.sqn = card(bytes.fromhex(resync["rand"])).sqn_of_auts(
                    bytes.fromhex(resync["auts"]))
            except AssertionError:
                return 403, {"status": 403, "cause": "AUTHENTICATION_REJECTED"}
        self.sqn += 32
        own, name = card(os.urandom(16)), request["servingNetworkName"].encode()
        autn = own.autn(self.sqn, b"\x80\0")

        def derive(fc):
            return keys.kdf(own.ck + own.ik, fc, name, autn[:6])

        if self.method == "eap":
            types, parts = ("EAP_AKA_PRIME",) * 2, {
                "xres": own.res, "ckPrime": derive(0x20)[:16],
                "ikPrime": derive(0x20)[16:]}
        else:
            types, parts = ("5G_AKA", "5G_HE_AKA"), {
                "xresStar": keys.kdf(own.ck + own.ik, 0x6b, name, own.rand,
                                     own.res)[16:],
                "kausf": derive(0x6a), "khse": self.khse and derive(0x63)}
        parts.update(rand=own.rand, autn=autn)
        return 200, {
            "authType": types[0],
            **({} if who.startswith("imsi") else {"supi": f"imsi-{IMSI}"}),
            "authenticationVector": {"avType": types[1], **{
                name: part.hex().upper() for name, part in parts.items()
                if part}}}
