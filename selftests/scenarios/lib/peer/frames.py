# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Frame headers, counters and protection."""

from dataclasses import dataclass

from . import keys, tlv

CONTROL, USER = 0, 1
UP, DOWN = 0, 1
NO_SESSION = b"\0"


def shortest(number):
    return number.to_bytes((number.bit_length() + 7) // 8)


@dataclass
class Frame:
    plane: int
    key_id: int
    counter: int
    session: bytes
    body: bytes

    @classmethod
    def parse(cls, octets):
        size = octets[0] & 7
        counter, rest = octets[1:1 + size], octets[1 + size:]
        assert not octets[0] & 0x40 and 1 <= size <= 4, octets.hex()
        assert counter[0] and counter[-1], octets.hex()
        end = next(i for i, octet in enumerate(rest, 1) if octet < 0x80)
        return cls(octets[0] >> 7, octets[0] >> 3 & 7, int.from_bytes(counter),
                   rest[:end], rest[end:])

    def __bytes__(self):
        counter = shortest(self.counter)
        first = self.plane << 7 | self.key_id << 3 | len(counter)
        return bytes([first]) + counter + self.session + self.body

    def __repr__(self):
        return f"Frame({bytes(self).hex()})"

    def prefix(self, direction):
        """COUNT, BEARER and DIRECTION, as both AES algorithms take them."""
        bearer = 21 if self.plane == USER else 0
        return (shortest(self.counter).ljust(4, b"\0")
                + bytes([bearer << 3 | direction << 2, 0, 0, 0]))

    def mac(self, keyset, direction, size):
        return keys.eia2(keyset.int, self.prefix(direction),
                         self.session + self.body)[:size]

    def with_body(self, body):
        return Frame(self.plane, self.key_id, self.counter, self.session, body)

    def ciphered(self, keyset, direction, service):
        is_start = (self.plane, direction, self.counter) == (CONTROL, DOWN, 1)
        if is_start or service.cipher == "eea0":
            return self
        return self.with_body(
            keys.eea2(keyset.enc, self.prefix(direction), self.body))

    def sealed(self, keyset, direction, service):
        mac = self.mac(keyset, direction, service.mac_octets)
        return self.with_body(self.body + mac).ciphered(
            keyset, direction, service)

    def opened(self, keyset, direction, service):
        body = self.ciphered(keyset, direction, service).body
        size = service.mac_octets
        plain = self.with_body(body[:-size])
        assert body[-size:] == plain.mac(keyset, direction, size), \
            f"{self} has a wrong MAC"
        return plain

    def damaged(self):
        return self.with_body(self.body[:-1] + bytes([self.body[-1] ^ 1]))

    def rejected(self, reason, auts=None):
        """The unprotected Reject that answers this frame."""
        return Frame(CONTROL, 0, self.counter, self.session,
                     tlv.encode(tlv.REJECT, tlv.rejection(reason, auts)))
