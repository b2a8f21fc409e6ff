# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The HSE. It does what a test says, whatever the UE has offered."""

import itertools
import os

from . import keys, tlv
from .frames import CONTROL, DOWN, NO_SESSION, UP
from .session import Session

numbers = itertools.count(1)


def new_session_id():
    high, low = divmod(next(numbers), 128)
    return bytes([0x80 | high, low])


class Hse(Session):
    """One answer to a Request, and the session that it makes."""

    def __init__(self, link, subscriber, request, plmn=None, hse_id=b"",
                 session_id=None, key_id=1, confirm=True, rand=None, amf=None,
                 nonce=None, **service):
        super().__init__(link, DOWN, session_id or new_session_id(),
                         tlv.Service(**service))
        command, self.asked = tlv.decode(request.body)
        assert (request.plane, request.key_id, request.session, command) == (
            CONTROL, 0, NO_SESSION, tlv.REQUEST), f"{request} is not a Request"
        assert 1 <= request.counter <= 127, request
        self.subscriber, self.plmn = subscriber, plmn or subscriber.home
        self.request, self.hse_id, self.key_id = request, hse_id, key_id
        self.heard[CONTROL] = request.counter
        agreement, *extra = self.agree(key_id, confirm, rand, amf, nonce)
        mac = request.mac(self.keys[key_id], UP, self.service.mac_octets)
        self.tlvs = [(tlv.SERVICE_CONFIG, self.service.encode()), agreement,
                     (tlv.REQUEST_MAC, mac)]
        self.tlvs += [(tlv.HSE_ID, hse_id)] * bool(hse_id) + extra

    def agree(self, key_id, confirm=True, rand=None, amf=None, nonce=None):
        """Installs a new key, and returns the TLVs that offer it."""
        method, who, extra = self.service.method, self.subscriber, []
        if method == "psk":
            nonce = nonce or os.urandom(8)
            value, extra = who.psk_id, [(tlv.NONCE, nonce)]
            agreed = keys.by_psk(
                who.psk, dict(self.asked).get(tlv.NONCE, b""), nonce)
        else:
            who.sqn += 32
            self.card = keys.Milenage(who.k, who.opc, rand or os.urandom(16))
            autn = self.card.autn(
                who.sqn, amf or (b"\0\0" if method == "umts" else b"\x80\0"))
            value = b"\x21" + self.card.rand + b"\x20\x10" + autn
            agreed = keys.by_aka(method, self.card, autn, self.plmn)
        self.keys[key_id] = keys.keyset(agreed, self.hse_id)
        self.responses[key_id] = agreed.response
        return [(tlv.AGREEMENT, bytes([confirm << 7 | key_id]) + value)] + extra

    def make_start(self):
        assert self.sent[CONTROL] <= 1
        self.sent[CONTROL] = 0
        self.start = self.control(tlv.START, self.tlvs)
        return self.start

    def offer(self, key_id, action=tlv.UPDATE, **options):
        """Returns the TLVs of a Manage Keys Response."""
        named = self.key_id if action == tlv.UPDATE else key_id
        return ([(tlv.KEY_ACTION, bytes([action | named]))]
                + self.agree(key_id, **options))

    def expect_confirmation(self, key_id=None):
        key_id = key_id or self.key_id
        self.expect(tlv.CONFIRMATION, self.confirmation_tlvs(key_id), key_id)

    def change_key(self, key_id):
        self.command(tlv.KEYS_RESPONSE, self.offer(key_id))
        self.expect_confirmation(key_id)
        self.key_id = key_id
