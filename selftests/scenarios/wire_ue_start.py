#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The handshake of bestd, against an HSE that shares no code with it."""

import errno
import os
import select
from dataclasses import replace

from lib.harness import NONE, PREFERRED, REQUIRED, case, equal, fails, main
from lib.peer import keys, tlv
from lib.peer.session import Subscriber
from lib.peer.ue import Ue
from lib.rigs import PLMNS, QUIET, SQNS, UeRig, each


def tags(request):
    return [tag for tag, _ in tlv.decode(request.body)[1]]


def edit(hse, tag, change):
    hse.tlvs = tlv.replaced(hse.tlvs, tag, change(dict(hse.tlvs)[tag]))


def flip(*masks):
    return lambda value: keys.xor(value, bytes(masks).ljust(len(value), b"\0"))


@case
def a_request_has_the_exact_form(lab):
    who = Subscriber("31041012345678", "310-410")

    def check(rig, confidentiality=REQUIRED, method="eps", **options):
        client, request = rig.begin(confidentiality)
        nonce = dict(tlv.decode(request.body)[1]).get(tlv.NONCE)
        model = Ue(None, who, method, nonce=nonce, **options)
        equal(request, model.make_request(request.counter))
        rig.finish(client, rig.answer(
            request, method=method,
            cipher="eea0" if confidentiality == NONE else "eea2"))
        return nonce

    rig = UeRig(lab, who, ciphers="eea2 eea0", integrity="eia2",
                key_agreements="eps")
    check(rig)
    check(rig, NONE, confidential=False, algorithms=("eea0", "eia2"))
    check(UeRig(lab, who, ciphers="eea2", integrity="eia2", data_push="no",
                key_agreements="umts"), method="umts", push=False)
    every = [name for name in tlv.ALGORITHMS
             if name not in ("gia4", "gea5", "gia5")]
    rig = UeRig(lab, who, key_agreements="psk",
                ciphers=" ".join(n for n in every if n[1] == "e"),
                integrity=" ".join(n for n in every if n[1] == "i"))
    first, second = (check(rig, method="psk", algorithms=every) for _ in "12")
    assert len(first) == 8 and first != second


@case
def every_method_works_in_every_kind_of_network(lab):
    rig = UeRig(lab)
    for plmn in PLMNS:
        rig.configure(serving_network=plmn)
        for method in tlv.METHODS:
            _, hse = rig.session(method=method, plmn=plmn)
            equal(dict(hse.asked)[tlv.NETWORK], keys.plmn_octets(plmn))


def a_suci_stands_for_the_imsi(lab, scheme):
    who, home = Subscriber("310410123456789", "310-410"), keys.home_key(
        os.urandom(32))
    card = {"suci-scheme": scheme}
    if scheme == "a":
        card |= {"suci-key-id": 9,
                 "suci-public-key": keys.public_octets(home).hex()}
    rig = UeRig(lab, who, card, key_agreements="5g")
    sucis = []
    for method in "5g", "eap":
        _, hse = rig.session(method=method, cipher="nea2", integrity="nia2")
        equal(tags(hse.request),
              [tlv.SUCI, tlv.UE_CONFIG, tlv.ENTERPRISE, tlv.NETWORK])
        sucis.append(hse.asked[0][1])
    if scheme == "a":
        assert sucis[0] != sucis[1] and sucis[0][7] == 9
        sucis = [keys.reveal(suci, home) for suci in sucis]
    equal(sucis, [keys.conceal(who.imsi, who.home)] * 2)


case(a_suci_stands_for_the_imsi, "null")
case(a_suci_stands_for_the_imsi, "a")


@case
def the_start_sets_sizes_and_identifiers(lab):
    rig = UeRig(lab)
    for n, session in enumerate(
            ["01", "8001", "7f", "8000", "f469", "82a57f", "ff" * 7 + "7f"]):
        client, _ = rig.session(
            PREFERRED, session_id=bytes.fromhex(session), key_id=n + 1,
            mac_octets=4 + 4 * (n % 4), length_octets=n % 5,
            cipher=("eea2", "nea2", "eea0")[n % 3], hse_id=b"\0\0\0*" * (n % 2),
            integrity=("eia2", "nia2")[n % 2])
        equal(client.info()["key_id"], n + 1)


@case
def a_start_is_read_liberally(lab):
    rig = UeRig(lab)

    def check(row):
        change, options = row
        client, request = rig.begin()
        hse = rig.answer(request, **options)
        change(hse)
        rig.finish(client, hse)

    def config(change):
        return lambda hse: edit(hse, tlv.SERVICE_CONFIG, change)

    def unknown(hse):
        hse.tlvs = [(0x7f, b"\4\x08"), *hse.tlvs, (0, b""), (0xff, bytes(255))]

    each({
        "any order": (lambda hse: hse.tlvs.reverse(), dict(
            method="psk", hse_id=b"abcd", mac_octets=16)),
        "unknown tags": (unknown, {}),
        "reserved bits": (config(flip(0, 0, 0, 0, 0xcf, 0, 0x80, 3)), {}),
        "more octets": (config(lambda value: value + b"\xff\xff"), {}),
        "release 14": (config(lambda value: value[:6]), dict(method="umts")),
        "other IEIs": (lambda hse: edit(
            hse, tlv.AGREEMENT, flip(0x78, 0x21, *bytes(16), 0x20)), {}),
    }, check)


@case
def a_bad_start_is_rejected_and_the_ue_waits_on(lab):
    rig = UeRig(lab, ciphers="eea2 eea0", integrity="eia2 eia1",
                key_agreements="eps umts psk")

    def check(row):
        reason, options, *change = row
        client, request = rig.begin()
        bad = rig.answer(request, **options)
        if len(change) == 2:
            edit(bad, *change)
        elif change:
            change[0](bad)
        start = rig.link.send(bad.make_start())
        answer = rig.link.poll(2)
        rig.finish(client, rig.answer(request))
        equal(answer, start.rejected(reason))

    def gone(value):
        return None

    def other_key(hse):
        hse.subscriber = replace(rig.who, k=bytes(16))
        hse.tlvs[1] = hse.agree(1)[0]

    config, psk = tlv.SERVICE_CONFIG, dict(method="psk")
    each({
        "no configuration": (4, {}, config, gone),
        "no key agreement": (4, {}, tlv.AGREEMENT, gone),
        "short AUTN": (4, {}, tlv.AGREEMENT, lambda value: value[:-1]),
        "repeated tag": (4, {}, lambda hse: hse.tlvs.append(hse.tlvs[1])),
        "overlong TLV": (4, {}, lambda hse: hse.tlvs.append(b"\x7f\x60a")),
        "two Key IDs": (4, {}, tlv.AGREEMENT, flip(2)),
        "no Request MAC": (4, {}, tlv.REQUEST_MAC, gone),
        "wrong Request MAC": (7, {}, tlv.REQUEST_MAC, flip(1)),
        "cipher not offered": (2, dict(cipher="nea2")),
        "integrity not offered": (2, dict(integrity="nia2")),
        "no cipher": (2, dict(cipher="eea0")),
        "two ciphers": (2, {}, config, flip(4)),
        "no integrity": (2, {}, config, flip(0, 0, 0, 2)),
        "long EIA1 MAC": (2, dict(integrity="eia1", mac_octets=8)),
        "long length field": (2, {}, config, flip(0, 0, 0, 0, 0, 5)),
        "other protocol": (2, {}, config, flip(0, 3)),
        "not activated": (2, {}, config, flip(0x80)),
        "method not offered": (0x0b, dict(method="5g")),
        "UMTS vector for EPS": (0x0c, dict(amf=b"\0\0")),
        "EPS vector for UMTS": (0x0c, dict(method="umts", amf=b"\x80\0")),
        "another card's vector": (0x0c, {}, other_key),
        "no HSE nonce": (0x0c, psk, tlv.NONCE, gone),
        "unknown key": (0x0a, psk, tlv.AGREEMENT, flip(0, 1)),
    }, check)


@case
def a_request_that_was_downgraded_on_its_way_is_noticed(lab):
    rig = UeRig(lab)
    client, request = rig.begin(PREFERRED)
    weak = tlv.replaced(tlv.decode(request.body)[1], tlv.UE_CONFIG,
                        tlv.ue_config(["eea0", "eia2"], ["umts"], True, False))
    hse = rig.answer(request.with_body(tlv.encode(tlv.REQUEST, weak)),
                     cipher="eea0", method="umts")
    rig.link.expect(
        rig.link.send(hse.make_start()).rejected(tlv.BAD_REQUEST_MAC))
    rig.finish(client, rig.answer(request))


@case
def a_damaged_start_does_not_ask_the_card_twice(lab):
    rig = UeRig(lab)
    client, request = rig.begin()
    hse = rig.answer(request)
    damaged = rig.link.send(hse.make_start().damaged())
    rig.link.expect(damaged.rejected(tlv.AGREEMENT_FAILED))
    for _ in range(6):
        forged = rig.answer(request)
        edit(forged, tlv.AGREEMENT, flip(0, 0, 1))
        start = rig.link.send(forged.make_start())
        rig.link.expect(start.rejected(tlv.AGREEMENT_FAILED))
    rig.finish(client, hse)


@case
def the_answer_of_the_card_makes_one_session(lab):
    rig = UeRig(lab)
    first, hse = rig.session()
    client, request = rig.begin()
    rig.link.send(hse.start)
    hse.expect_confirmation()
    rig.who.sqn -= 32
    again = rig.answer(request, rand=hse.card.rand)
    equal(again.keys, hse.keys)
    rig.link.expect(rig.link.send(again.make_start()).rejected(
        tlv.RESYNC, hse.card.auts(rig.who.sqn)))
    rig.finish(client, rig.answer(request))
    rig.exchange(first, hse)


@case
def a_stale_vector_gets_auts(lab):
    rig = UeRig(lab)
    for highest, method in zip(SQNS, ("eps", "5g")):
        rig.who.sqn = highest - 32
        rig.session()
        rig.who.sqn = 8
        client, request = rig.begin()
        stale = rig.answer(request, method=method)
        reject = stale.make_start().rejected(tlv.RESYNC,
                                             stale.card.auts(highest))
        for _ in "sent", "repeated":
            rig.link.send(stale.start)
            rig.link.expect(reject)
        rig.who.sqn = highest
        rig.finish(client, rig.answer(request, method=method))


@case
def a_repeated_start_is_confirmed_a_few_times_and_resets_nothing(lab):
    rig = UeRig(lab)
    client, hse = rig.session()
    once = hse.send(b"once")
    equal(client.recv(), b"once")
    for _ in range(2):
        rig.link.send(hse.start)
        hse.expect_confirmation()
    for _ in range(50):
        rig.link.send(hse.start)
    answers = [hse.open(frame) for frame in rig.link.drain(QUIET)]
    assert len(answers) <= 16, answers
    rig.link.send(once)
    rig.exchange(client, hse)


@case
def an_optional_confirmation_is_sent_only_by_a_silent_ue(lab):
    rig = UeRig(lab, confirm_delay="400ms")
    for silent in False, True:
        client, request = rig.begin()
        hse = rig.answer(request, confirm=False)
        rig.link.send(hse.make_start())
        client.end_connect()
        if silent:
            hse.expect_confirmation()
        rig.exchange(client, hse)
        rig.link.expect_nothing(0 if silent else 0.6)


@case
def a_request_is_repeated_exactly_until_the_time_is_up(lab):
    rig = UeRig(lab, retry="100ms", connect_timeout="1s")
    client, request = rig.begin()
    fails(errno.ETIMEDOUT, client.end_connect)
    repeats = rig.link.drain()
    assert 1 <= len(repeats) <= 4, repeats
    equal(repeats, [request] * len(repeats))


@case
def handshakes_take_turns_and_have_different_counters(lab):
    rig = UeRig(lab)
    clients, counters = [rig.net.socket() for _ in range(16)], []
    for client in clients:
        client.begin_connect("meters")
    for _ in clients:
        hse = rig.answer(rig.link.receive())
        rig.link.expect_nothing()
        rig.link.send(hse.make_start())
        hse.expect_confirmation()
        counters.append(hse.request.counter)
    equal(len(set(counters)), len(clients))
    assert counters != sorted(counters)


@case
def each_reason_has_its_errno(lab):
    rig = UeRig(lab, reject_wait="20ms")

    def check(row):
        client, request = rig.begin()
        rig.link.send(request.rejected(row[0]))
        fails(row[1], client.end_connect)

    known = {0: errno.EACCES, 1: errno.ECONNREFUSED, 2: errno.EPROTONOSUPPORT,
             3: errno.EBUSY, 9: errno.ECONNREFUSED, 0x0a: errno.ENOKEY,
             0x0b: errno.EPROTONOSUPPORT}
    each({reason: (reason, known.get(reason, errno.EPROTO))
          for reason in (*range(14), 0xff)}, check)


@case
def starts_that_stay_bad_have_their_errno(lab):
    rig = UeRig(lab, reject_wait="20ms", retry="100ms")
    for number, k, cipher in ((errno.EKEYREJECTED, bytes(16), "eea2"),
                              (errno.EPROTONOSUPPORT, rig.who.k, "eea0")):
        rig.who.k = k
        client, frame = rig.begin()
        start = rig.answer(frame, cipher=cipher).make_start()
        while not client.ready(select.POLLOUT, 0):
            if frame and frame.body[0] == tlv.REQUEST:
                rig.link.send(start)
            frame = rig.link.poll(0.05)
        fails(number, client.end_connect)
        rig.link.drain()


@case
def a_forged_reject_does_not_stop_a_handshake(lab):
    rig = UeRig(lab)
    client, request = rig.begin()
    for reason in range(14):
        rig.link.send(request.rejected(reason))
    rig.link.expect_nothing(QUIET)
    rig.finish(client, rig.answer(request))

    rig.configure(reject_wait="0s")
    client, request = rig.begin()
    rig.link.send(replace(request, counter=request.counter + 1).rejected(0))
    rig.link.send(replace(request, session=b"\x33").rejected(0))
    rig.link.expect_nothing(QUIET)
    rig.finish(client, rig.answer(request))


main()
