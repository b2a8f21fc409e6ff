# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Commands, tags and reasons, and the two configuration TLVs."""

from dataclasses import dataclass

REQUEST, START, CONFIRMATION = 0x10, 0x11, 0x12
TERMINATE, TERMINATED = 0x20, 0x21
KEYS_REQUEST, KEYS_RESPONSE = 0x30, 0x31
REJECT = 0x80

(IMSI, UE_CONFIG, ENTERPRISE, SERVICE_CONFIG, AGREEMENT, REQUEST_MAC, HSE_ID,
 EAS_CONTAINER, REASON, AUTS, NETWORK, RESPONSE, KEY_ACTION,
 SUCI) = range(1, 15)
NONCE, HINT = 0xF0, 0xF1

(REFUSED, HSE_INCOMPATIBLE, UE_INCOMPATIBLE, HSE_BUSY, MALFORMED, BAD_COUNTER,
 RESYNC, BAD_REQUEST_MAC, NO_SESSION, NOT_ALLOWED, NO_KEY, NO_METHOD,
 AGREEMENT_FAILED, UE_BUSY) = range(14)

ADD, DELETE, UPDATE = 0x40, 0x80, 0xC0

METHODS = {"umts": 0, "eps": 0x80, "5g": 0x40, "eap": 0x40, "psk": 0x04}

# The bits of three octets, which both configuration TLVs lay out alike.
ALGORITHMS = {name: 1 << 23 - i for i, name in enumerate("""
    -    gea4 gea5 uea1 uea2 eea0 eea1 eea2
    eea3 gia4 gia5 uia1 uia2 eia1 eia2 eia3
    -    -    nea1 nea2 nea3 nia1 nia2 nia3""".split()) if name != "-"}


def encode(command, tlvs=()):
    """A TLV is a tag and a value, or else octets to be sent as they are."""
    return bytes([command]) + b"".join(
        t if isinstance(t, bytes) else bytes([t[0], len(t[1])]) + t[1]
        for t in tlvs)


def decode(body):
    command, rest, tlvs = body[0], body[1:], []
    while rest:
        assert len(rest) >= 2 and len(rest) >= 2 + rest[1], body.hex()
        tlvs.append((rest[0], rest[2:2 + rest[1]]))
        rest = rest[2 + rest[1]:]
    return command, tlvs


def replaced(tlvs, tag, value):
    """Changes a TLV's value; None removes it."""
    assert tag in dict(tlvs)
    return [(t, value if t == tag else v) for t, v in tlvs
            if t != tag or value is not None]


def rejection(reason, auts=None):
    return [(REASON, bytes([reason]))] + ([(AUTS, auts)] if auts else [])


def flags(names):
    return sum(ALGORITHMS[name] for name in set(names)).to_bytes(3)


def ue_config(algorithms, methods, push=True, confidential=True):
    a, b, c = flags(algorithms)
    offered = sum({METHODS[method] for method in methods})
    return bytes([0x38, 0x88, push << 7 | a, b, c, offered | confidential << 1])


@dataclass
class Service:
    """The service configuration."""

    method: str = "eps"
    cipher: str = "eea2"
    integrity: str = "eia2"
    mac_octets: int = 4
    length_octets: int = 0
    refresh: bool = True
    local: bool = False
    new: bool = True

    def encode(self):
        a, b, c = flags([self.cipher, self.integrity])
        sizes = (self.mac_octets // 4 - 1) << 4 | self.length_octets
        return bytes([
            0x80 | a, 1, 1, b, self.refresh << 5 | self.local << 4,
            self.new << 7 | sizes, (self.method == "eap") << 6 | c,
            METHODS[self.method]])

    @classmethod
    def decode(cls, value):
        """Accepts nothing but the exact form."""
        bits = int.from_bytes(bytes([value[0], value[3], value[6]]))
        chosen = [name for name, bit in ALGORITHMS.items() if bits & bit]
        cipher, integrity = sorted(chosen, key=lambda name: name[1])
        method = next(m for m, bit in METHODS.items() if bit == value[7])
        service = cls(
            "eap" if value[6] & 0x40 else method, cipher, integrity,
            4 + 4 * (value[5] >> 4 & 3), value[5] & 15, bool(value[4] & 0x20),
            bool(value[4] & 0x10), bool(value[5] & 0x80))
        assert service.encode() == value, value.hex()
        return service
