# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The UE. It insists on the exact form and order of what the HSE sends."""

import itertools
import os

from . import keys, tlv
from .frames import CONTROL, NO_SESSION, UP, Frame
from .session import Session

counters = itertools.cycle(range(1, 128))


class Ue(Session):
    """One handshake, and the session that it makes."""

    def __init__(self, link, subscriber, method="eps", name="meters",
                 algorithms=("eea0", "eea2", "eia2"), plmn=None, suci=None,
                 push=True, confidential=True, nonce=None):
        super().__init__(link, UP, NO_SESSION, None)
        self.subscriber, self.plmn = subscriber, plmn or subscriber.home
        self.nonce = nonce or os.urandom(8)
        self.tlvs = [
            (tlv.SUCI, suci) if suci else
            (tlv.IMSI, keys.imsi_octets(subscriber.imsi)),
            (tlv.UE_CONFIG,
             tlv.ue_config(algorithms, method.split(), push, confidential)),
            (tlv.ENTERPRISE, b"\0" + name.encode()),
            (tlv.NETWORK, keys.plmn_octets(self.plmn))]
        if "psk" in method:
            self.tlvs += [(tlv.NONCE, self.nonce),
                          (tlv.HINT, b"\4" + subscriber.psk_id)]

    def make_request(self, counter=None, session=NO_SESSION):
        self.sent[CONTROL] = counter or next(counters)
        self.request = Frame(CONTROL, 0, self.sent[CONTROL], session,
                             tlv.encode(tlv.REQUEST, self.tlvs))
        return self.request

    def agree(self, values):
        """Installs the key of a Key agreement TLV, and returns its ID."""
        method, who = self.service.method, self.subscriber
        info, value = values[tlv.AGREEMENT][0], values[tlv.AGREEMENT][1:]
        key_id, self.must_confirm = info & 7, bool(info & 0x80)
        assert key_id and not info & 0x78, info
        if method == "psk":
            assert value == who.psk_id and len(values[tlv.NONCE]) == 8
            agreed = keys.by_psk(who.psk, self.nonce, values[tlv.NONCE])
        else:
            rand, autn = value[1:17], value[19:]
            assert value == b"\x21" + rand + b"\x20\x10" + autn, value.hex()
            assert autn[6] >> 7 == (method != "umts"), "wrong separation bit"
            self.card = keys.Milenage(who.k, who.opc, rand)
            self.sqn = self.card.sqn_of_autn(autn)
            agreed = keys.by_aka(method, self.card, autn, self.plmn)
        self.keys[key_id] = keys.keyset(agreed, self.hse_id)
        self.responses[key_id] = agreed.response
        return key_id

    def accept(self, start):
        assert start.key_id and start.session != NO_SESSION, \
            f"{start} is not a Start"
        assert (start.plane, start.counter) == (CONTROL, 1), start
        self.start, self.id, self.heard = start, start.session, [0, 0]
        self.service = tlv.Service.decode(start.body[3:11])
        size = self.service.mac_octets
        command, tlvs = tlv.decode(start.body[:-size])
        values = dict(tlvs)
        self.hse_id = values.get(tlv.HSE_ID, b"")
        assert command == tlv.START and self.service.new, start
        assert [tag for tag, _ in tlvs] == (
            [tlv.SERVICE_CONFIG, tlv.AGREEMENT, tlv.REQUEST_MAC]
            + [tlv.HSE_ID] * bool(self.hse_id)
            + [tlv.NONCE] * (self.service.method == "psk")), start
        self.key_id = self.agree(values)
        self.open(start)
        assert values[tlv.REQUEST_MAC] == self.request.mac(
            self.keys[self.key_id], UP, size), "the Request's MAC is wrong"
        return self

    def begin(self, **header):
        """Runs the handshake as far as a pending session."""
        self.link.send(self.make_request(**header))
        return self.accept(self.link.receive())

    def confirm(self, key_id=None):
        self.key_id = key_id or self.key_id
        self.command(tlv.CONFIRMATION, self.confirmation_tlvs(self.key_id))
        return self

    def expect_refusal(self, reason):
        self.link.expect(self.link.send(self.make_request()).rejected(reason))

    def take_key(self, plain):
        """Installs the key that a Manage Keys Response offers."""
        command, tlvs = tlv.decode(plain.body)
        assert command == tlv.KEYS_RESPONSE, plain
        assert [tag for tag, _ in tlvs] == (
            [tlv.KEY_ACTION, tlv.AGREEMENT]
            + [tlv.NONCE] * (self.service.method == "psk")), plain
        assert tlvs[0][1] == bytes([tlv.UPDATE | self.key_id]), plain
        key_id = self.agree(dict(tlvs))
        assert self.must_confirm and key_id != self.key_id, plain
        return key_id

    def expect_key(self):
        return self.take_key(self.receive(CONTROL))

    def ask_for_key(self):
        self.command(tlv.KEYS_REQUEST,
                     [(tlv.NETWORK, keys.plmn_octets(self.plmn))])
