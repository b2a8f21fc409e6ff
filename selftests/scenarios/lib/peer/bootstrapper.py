# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A BSF for one subscriber, which serves Ub only while a test has it do so."""

import hashlib
import hmac
import os
import re
import socket
import time
from binascii import a2b_base64, b2a_base64

from . import keys
from .session import PATIENCE

NAME = "bsf.example.org"


def base64(octets):
    return b2a_base64(octets, newline=False).decode()


def md5(*parts):
    return hashlib.md5(b":".join(
        part if isinstance(part, bytes) else part.encode()
        for part in parts)).hexdigest()


class Bsf:
    """With "gba_u" as the name of a hash, its vectors are for GBA_U."""

    def __init__(self, who, gba_u=None):
        self.socket = socket.create_server(("127.0.0.1", 0))
        self.socket.settimeout(PATIENCE)
        self.url = "http://%s:%d" % self.socket.getsockname()
        self.who, self.gba_u, self.close = who, gba_u, self.socket.close
        self.impi = f"{who.imsi}@ims.mnc001.mcc001.3gppnetwork.org"
        self.usernames, self.tmpi = [], None

    def vector(self):
        self.who.sqn += 32
        run = keys.Milenage(self.who.k, self.who.opc, os.urandom(16))
        self.run, self.res = run, run.res
        autn = run.autn(self.who.sqn, bytes(2))
        if self.gba_u:
            mask = hashlib.new(self.gba_u, run.ik).digest()[:8]
            autn = keys.xor(autn, bytes(8) + mask)
            self.res = keys.xor(run.res, (1).to_bytes(8))
        return run.rand + autn

    def key(self, naf_id):
        return keys.kdf(self.run.ck + self.run.ik, 1, b"gba-me", self.run.rand,
                        self.impi.encode(), naf_id)

    def resynchronise(self, auts):
        self.who.sqn = self.run.sqn_of_auts(auts)

    def gpi(self, naf_id, ptid, label=b""):
        clear = bytes([0x10 | bool(self.gba_u)]) + self.vector()
        integrity, cipher, iv = (self.key(b"GPI_" + name)[16:] for name in (
            b"integrity", b"confidentiality", b"IV"))
        expiry = (int(time.time()) + 3600 + 2208988800) % 2 ** 32
        plain = (bytes([len(naf_id)]) + naf_id + expiry.to_bytes(4)
                 + bytes([len(ptid)]) + ptid)
        text = clear + bytes([len(label)]) + label
        for at in range(0, len(plain), 16):
            low = (int.from_bytes(iv[14:]) + at // 16) % 65536
            text += keys.aes_ctr(cipher, iv[:14] + low.to_bytes(2),
                                 plain[at:at + 16])
        return text + hmac.digest(integrity, text + bytes(4), "sha256")[:4]

    def digest(self, got, password, method, body):
        return md5(md5(got["username"], NAME, password), got["nonce"],
                   got["nc"], got["cnonce"], "auth-int",
                   md5(method, "/", md5(body)))

    def answer(self, request):
        assert request.startswith("GET / ") and "3gpp-gba-tmpi" in request
        got = dict(re.findall(r'(\w+)="?([^",\r]*)', re.search(
            "Authorization: Digest (.*)", request)[1]))
        assert got["username"] in (self.impi, self.tmpi), got
        if got["nonce"]:
            assert got["response"] == self.digest(
                got, b"" if "auts" in got else self.res, "GET", b""), got
            assert got["opaque"] == "o", got
        else:
            self.usernames.append(got["username"])
        if "auts" in got:
            self.resynchronise(a2b_base64(got["auts"]))
        if "auts" in got or not got["nonce"]:
            return 401, (f'WWW-Authenticate: Digest realm="{NAME}", nonce="'
                         f'{base64(self.vector())}", algorithm=AKAv1-MD5, '
                         'qop="auth,auth-int", opaque="o"'), ""
        self.btid = f"{base64(self.run.rand)}@{NAME}"
        self.tmpi = base64(self.key(NAME.encode() + b"\1\0\0\1\0")[:24])
        self.tmpi += "@tmpi.bsf.3gppnetwork.org"
        expiry = time.strftime("%Y-%m-%dT%H:%M:%S.5+02:00",
                               time.gmtime(time.time() + 3 * 3600))
        body = (f'<BootstrappingInfo xmlns="uri:3gpp-gba"><btid>{self.btid}'
                f'</btid><lifetime>{expiry}</lifetime></BootstrappingInfo>')
        rspauth = self.digest(got, self.res, "", body)
        return 200, f'Authentication-Info: rspauth="{rspauth}"', body

    def bootstrap(self):
        status = None
        while status != 200:
            with self.socket.accept()[0] as client:
                request = b""
                while b"\r\n\r\n" not in request:
                    request += client.recv(4096) or b"\r\n\r\n"
                status, header, body = self.answer(request.decode())
                client.sendall((
                    f"HTTP/1.1 {status} x\r\n{header}\r\nConnection: close\r\n"
                    f"Server: 3gpp-gba-tmpi\r\nContent-Length: {len(body)}"
                    f"\r\n\r\n{body}").encode())
