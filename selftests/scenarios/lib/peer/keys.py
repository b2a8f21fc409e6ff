# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Milenage, the key hierarchy, SUCIs, and the AES algorithms of EMSDP."""

import hashlib
import hmac
from collections import namedtuple

from cryptography.hazmat.primitives import cmac, serialization
from cryptography.hazmat.primitives.asymmetric import x25519
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

Keyset = namedtuple("Keyset", "enc int")

# What a key agreement gives both sides. The response goes in a Confirmation.
Agreed = namedtuple("Agreed", "root freshness response")


def xor(a, b):
    return bytes(x ^ y for x, y in zip(a, b, strict=True))


def aes_ctr(key, block, data):
    return Cipher(algorithms.AES(key), modes.CTR(block)).encryptor().update(
        data)


def eea2(key, prefix, data):
    return aes_ctr(key, prefix + bytes(8), data)


def eia2(key, prefix, data):
    mac = cmac.CMAC(algorithms.AES(key))
    mac.update(prefix + data)
    return mac.finalize()


def kdf(key, fc, *parameters):
    text = b"".join(p + len(p).to_bytes(2) for p in parameters)
    return hmac.digest(key, bytes([fc]) + text, "sha256")


class Milenage:
    """The functions of TS 35.206 for one RAND."""

    def __init__(self, k, opc, rand):
        self.aes = Cipher(algorithms.AES(k), modes.ECB()).encryptor().update
        self.opc, self.rand = opc, rand
        self.temp = self.aes(xor(rand, opc))
        out2, self.ck, self.ik, out5 = (
            self.out(self.temp, turn, constant)
            for turn, constant in ((0, 1), (4, 2), (8, 4), (12, 8)))
        self.ak, self.res, self.ak_star = out2[:6], out2[8:], out5[:6]

    def out(self, block, turn, constant, extra=bytes(16)):
        block = xor(block, self.opc)
        block = xor(block[turn:] + block[:turn], constant.to_bytes(16))
        return xor(self.aes(xor(block, extra)), self.opc)

    def f1(self, sqn, amf):
        return self.out((sqn.to_bytes(6) + amf) * 2, 8, 0, self.temp)

    def autn(self, sqn, amf):
        return xor(sqn.to_bytes(6), self.ak) + amf + self.f1(sqn, amf)[:8]

    def auts(self, sqn):
        return xor(sqn.to_bytes(6), self.ak_star) + self.f1(sqn, bytes(2))[8:]

    def sqn_of_autn(self, autn):
        sqn = int.from_bytes(xor(autn[:6], self.ak))
        assert autn == self.autn(sqn, autn[6:8]), "AUTN has a wrong MAC"
        return sqn

    def sqn_of_auts(self, auts):
        sqn = int.from_bytes(xor(auts[:6], self.ak_star))
        assert auts == self.auts(sqn), "AUTS has a wrong MAC"
        return sqn


def bcd(digits):
    digits += "f" * (len(digits) % 2)
    return bytes.fromhex(digits[::-1])[::-1]


def imsi_octets(imsi):
    return bcd(("9" if len(imsi) % 2 else "1") + imsi.ljust(15, "f"))


def plmn_octets(plmn):
    mcc, mnc = plmn.split("-")
    return bcd(mcc + (mnc[2:] or "f") + mnc[:2])


def by_aka(method, card, autn, plmn):
    mcc, mnc = plmn.split("-")
    name = f"5G:mnc{mnc:0>3}.mcc{mcc}.3gppnetwork.org".encode()
    key, hidden, response = card.ck + card.ik, autn[:6], card.res
    if method == "eps":
        key = kdf(key, 0x10, plmn_octets(plmn), hidden)
    elif method == "5g":
        response = kdf(key, 0x6B, name, card.rand, card.res)[16:]
        key = kdf(key, 0x63, name, hidden)
    elif method == "eap":
        key = kdf(kdf(key, 0x20, name, hidden), 0x64, name, hidden)
    return Agreed(key, hidden, response)


def by_psk(key, ue_nonce, hse_nonce):
    return Agreed(key, ue_nonce + hse_nonce, b"")


def keyset(agreed, hse_id):
    return Keyset(*(
        kdf(agreed.root, 0x60, hse_id, agreed.freshness, kind)[16:]
        for kind in (b"\1", b"\2")))


def public_octets(private):
    return private.public_key().public_bytes(
        serialization.Encoding.Raw, serialization.PublicFormat.Raw)


def home_key(octets):
    return x25519.X25519PrivateKey.from_private_bytes(octets)


def profile_a(private, public, ephemeral):
    """Returns the cipher and the MAC function of TS 33.501 C.3.4.1."""
    shared = private.exchange(x25519.X25519PublicKey.from_public_bytes(public))
    keys = b"".join(hashlib.sha256(shared + n.to_bytes(4) + ephemeral).digest()
                    for n in (1, 2))
    return (lambda data: aes_ctr(keys[:16], keys[16:32], data),
            lambda data: hmac.digest(keys[32:], data, "sha256")[:8])


def conceal(imsi, home, public=None, key_id=0, private=None):
    """Makes a SUCI: with profile A if there is a public key, else null."""
    head = b"\1" + plmn_octets(home) + b"\xf0\xff"
    msin = bcd(imsi[len(home) - 1:])
    if not public:
        return head + b"\0\0" + msin
    private = private or x25519.X25519PrivateKey.generate()
    ephemeral = public_octets(private)
    cipher, mac = profile_a(private, public, ephemeral)
    hidden = cipher(msin)
    return head + bytes([1, key_id]) + ephemeral + hidden + mac(hidden)


def reveal(suci, private):
    """Turns a SUCI of profile A into that of the null scheme."""
    assert suci[6] == 1, suci.hex()
    ephemeral, hidden = suci[8:40], suci[40:-8]
    cipher, mac = profile_a(private, ephemeral, ephemeral)
    assert suci[-8:] == mac(hidden), "the SUCI has a wrong MAC"
    return suci[:6] + b"\0\0" + cipher(hidden)
