#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The handshake of best-hse, against a UE that shares no code with it."""

import os
import time
from dataclasses import replace

from lib.harness import case, equal, main, read, wait_for
from lib.peer import keys, tlv
from lib.peer.session import Subscriber
from lib.rigs import PLMNS, QUIET, SQNS, HseRig, each

OTHER = Subscriber(HseRig.IMSIS[1])


def put(tag, value):
    return lambda tlvs: tlv.replaced(tlvs, tag, value)


def config(text):
    return put(tlv.UE_CONFIG, bytes.fromhex(text))


def resynchronise(ue, highest):
    ue.link.send(ue.start.rejected(tlv.RESYNC, ue.card.auts(highest)))


@case
def every_method_works_in_every_kind_of_network(lab):
    rig = HseRig(lab)
    for method in tlv.METHODS:
        if method == "eap":
            rig.configure(**{"5g-method": "eap-aka-prime"})
        for plmn in PLMNS:
            ue = rig.ue(method=method, plmn=plmn).begin().confirm()
            equal(ue.service, tlv.Service(method, local=True))
            equal((ue.must_confirm, ue.hse_id), (False, b""))
            rig.settle()
            rig.exchange(ue)
    rig.session(Subscriber("31041012345678", "310-410"))


@case
def a_suci_stands_for_the_imsi(lab):
    rig = HseRig(lab)
    path = lab.path("suci.key")
    public = bytes.fromhex(rig.daemon.subscriber(
        "suci-keygen", path, "--id", "9").out.split()[-1])
    rig.configure(suci_keys=path)
    for who in rig.who, Subscriber("31041012345678", "310-410"):
        for key in (), (public, 9):
            rig.session(who, method="5g",
                        suci=keys.conceal(who.imsi, who.home, *key))
    good = keys.conceal(rig.who.imsi, "001-01", public, 9)
    each({"wrong MAC": (good[:-8] + bytes(8), tlv.REFUSED),
          "unknown key": (good[:7] + b"\1" + good[8:], tlv.REFUSED),
          "short": (good[:5], tlv.MALFORMED)},
         lambda row: rig.ue(method="5g", suci=row[0]).expect_refusal(row[1]))


@case
def the_start_follows_the_settings(lab):
    rig = HseRig(lab, id="0000002a", ciphers="nea2 eea2 eea0",
                 integrity="nia2 eia2", ue_rekey="no", local_management="no",
                 no_cipher_networks="460-00")
    offer = "eea0", "eea2", "nea2", "eia2", "nia2"
    for n in range(5):
        sizes = dict(mac_octets=4 + 4 * (n % 4), length_octets=n)
        rig.configure(**sizes)
        ue = rig.session(method="psk eps 5g", algorithms=offer)
        equal(ue.service,
              tlv.Service("5g", "nea2", "nia2", refresh=False, **sizes))
        equal(ue.hse_id, b"\0\0\0*")
    equal(rig.session(plmn="460-00").service.cipher, "eea0")
    equal(rig.session(confidential=False).service.cipher, "eea0")
    rig.ue(algorithms=("eea0", "eia1")).expect_refusal(tlv.UE_INCOMPATIBLE)


@case
def a_request_is_read_liberally(lab):
    rig = HseRig(lab)

    def check(row):
        method, change = row
        ue = rig.ue(method=method)
        ue.tlvs = change(ue.tlvs)
        equal(ue.begin().service.method, method)
        rig.exchange(ue)

    each({
        "any order": ("psk", lambda tlvs: tlvs[::-1]),
        "unknown tags": ("eps", lambda tlvs: [
            (0x7f, b"\1\x08"), *tlvs, (0, b""), (0xff, bytes(255))]),
        "several hints": ("psk", lambda tlvs: [
            (tlv.HINT, b"\x20btid@bsf"), (tlv.HINT, b"\x08akid"), *tlvs]),
        "reserved bits": ("eps", config("3fff8502c083")),
        "a later release": ("eps", config("488885020082ffff")),
        "release 14": ("umts", config("08888502")),
        "no serving network": ("eps", put(tlv.NETWORK, None)),
        "none with 5G": ("5g", put(tlv.NETWORK, None)),
    }, check)
    for counter in 255, 257, 0x01000001:
        rig.exchange(rig.ue().begin(counter=counter).confirm())


@case
def each_refusal_has_its_reason(lab):
    rig = HseRig(lab, {"service off": {"enabled": "no"}},
                 key_agreements="eps psk")
    rig.daemon.subscriber("disable", OTHER.imsi)

    def check(row):
        reason, options, *change = row
        ue = rig.ue(**options)
        ue.tlvs = change[0](ue.tlvs) if change else ue.tlvs
        ue.expect_refusal(reason)

    psk = dict(method="psk")
    each({
        "unknown IMSI": (0, dict(who=Subscriber("001019999999999"))),
        "disabled": (0, dict(who=OTHER)),
        "unknown service": (1, dict(name="absent")),
        "disabled service": (1, dict(name="off")),
        "empty service": (1, dict(name="")),
        "longest service": (1, dict(name="m" * 254)),
        "service with a null": (1, dict(name="meters\0")),
        "no common integrity": (2, dict(algorithms=("eea0", "eea2", "gia5"))),
        "no counter scheme": (2, {}, config("308885020082")),
        "no control protocol": (2, {}, config("380885020082")),
        "no identity": (4, {}, put(tlv.IMSI, None)),
        "no configuration": (4, {}, put(tlv.UE_CONFIG, None)),
        "no enterprise": (4, {}, put(tlv.ENTERPRISE, None)),
        "no enterprise flag": (4, {}, put(tlv.ENTERPRISE, b"")),
        "not digits": (4, {}, put(tlv.IMSI, b"\x09" + b"\xaa" * 7)),
        "long IMSI": (4, {}, put(tlv.IMSI, b"\x09" + b"\x10" * 20)),
        "short network": (4, {}, put(tlv.NETWORK, b"\0\xf1")),
        "repeated tag": (4, {}, lambda tlvs: tlvs + tlvs[-1:]),
        "repeated unknown tag": (4, {}, lambda tlvs: tlvs + [(0x7f, b"")] * 2),
        "overlong TLV": (4, {}, lambda tlvs: tlvs + [b"\x7f\2a"]),
        "half a header": (4, {}, lambda tlvs: tlvs + [b"\x7f"]),
        "short nonce": (4, psk, put(tlv.NONCE, bytes(7))),
        "unknown key": (0x0a, psk, put(tlv.HINT, b"\4other")),
        "no hint": (0x0a, psk, put(tlv.HINT, None)),
        "another's key": (0x0a, dict(psk, who=Subscriber(HseRig.IMSIS[2]))),
        "UMTS is off": (0x0b, dict(method="umts")),
        "5G is off": (0x0b, dict(method="5g")),
        "no UE nonce": (0x0c, psk, put(tlv.NONCE, None)),
    }, check)
    equal(rig.daemon.sessions(), [])


@case
def only_an_identical_request_gets_the_stored_start(lab):
    rig = HseRig(lab)
    for method in "eps", "psk":
        ue = rig.ue(method=method, nonce=bytes(8)).begin()
        equal(ue.service.method, method)
        for link in ue.link, rig.link():
            link.send(ue.request)
            link.expect(ue.start)
        others = [rig.ue(method=method, nonce=bytes(8)) for _ in range(3)]
        others[0].begin(counter=ue.request.counter + 1)
        others[1].begin(counter=ue.request.counter, session=ue.id)
        others[2].tlvs.append((0x7f, b""))
        others[2].begin(counter=ue.request.counter)
        everyone = ue, *others
        equal(len({one.keys[one.key_id] for one in everyone}), 4)
        equal(len({one.id for one in everyone}), 4)
        if method == "eps":
            equal([one.sqn - ue.sqn for one in others], [32, 64, 96])
        rig.exchange(ue)
        replay = rig.ue(method=method, nonce=bytes(8))
        replay.begin(counter=ue.request.counter)
        assert replay.keys[replay.key_id] != ue.keys[ue.key_id]
        rig.exchange(ue)


@case
def the_start_is_repeated_while_a_required_confirmation_is_missing(lab):
    rig = HseRig(lab, confirm="yes", retry="150ms", attempts=3)
    silent, late = rig.ue().begin(), rig.ue().begin()
    assert late.must_confirm
    late.link.expect(late.start)
    late.confirm().confirm()
    repeats = silent.link.drain(1)
    equal(repeats, [silent.start] * 2)
    assert len(late.link.drain()) <= 1
    rig.exchange(late)


@case
def a_wrong_response_ends_the_session(lab):
    rig = HseRig(lab, confirm="yes")

    def check(row):
        reason, method, make = row
        ue = rig.ue(method=method).begin()
        ue.command(tlv.CONFIRMATION, make(bytes([ue.key_id]), ue.card))
        ue.expect(tlv.REJECT, tlv.rejection(reason))
        rig.expect_ended(ue)

    each({
        "wrong RES": (0x0c, "eps", lambda key, _: [(0x0c, key + bytes(8))]),
        "RES for RES*": (0x0c, "5g", lambda key, c: [(0x0c, key + c.res)]),
        "no TLV": (4, "eps", lambda *_: []),
    }, check)


@case
def a_pending_session_outlasts_rejects_but_not_its_time(lab):
    rig = HseRig(lab)
    ue = rig.ue().begin()
    for reason in range(14):
        ue.link.send(ue.start.rejected(reason))
    ue.link.send(ue.start.rejected(tlv.RESYNC, bytes(14)))
    ue.link.send(ue.start.rejected(tlv.RESYNC, ue.card.auts(1 << 40)[:13]))
    ue.link.expect_nothing(QUIET)
    rig.exchange(ue)
    rig.configure(pending_timeout="200ms")
    late = rig.ue().begin()
    assert late.sqn < 1 << 40
    wait_for(lambda: len(rig.daemon.sessions()) == 1, "expiry")
    rig.expect_ended(late)
    rig.exchange(ue)


@case
def auts_replaces_the_pending_session_once(lab):
    rig = HseRig(lab, ind=3)
    for highest, method in zip(SQNS, ("eps", "5g")):
        ue = rig.ue(method=method).begin()
        stale, first = ue.start, ue.card.auts(highest)
        resynchronise(ue, highest)
        ue.accept(ue.link.receive())
        assert ue.id != stale.session
        equal(ue.sqn, (highest // 32 + 1) * 32 + 3)

        ue.link.send(stale.rejected(tlv.RESYNC, first))
        resynchronise(ue, highest + (1 << 20))
        for frame in ue.link.drain(QUIET):
            assert frame == ue.start or not frame.key_id, frame
        ue.link.send(ue.request)
        ue.link.expect(ue.start)
        rig.exchange(ue)
        equal(rig.ue().begin().sqn, ue.sqn + 32)
    rig.daemon.kill()
    rig.daemon.start()
    assert rig.ue().begin().sqn > ue.sqn + 32


@case
def an_old_auts_does_not_lower_sqn(lab):
    rig = HseRig(lab)
    for _ in range(3):
        ue = rig.ue().begin()
    before = ue.sqn
    resynchronise(ue, 32)
    assert ue.accept(ue.link.receive()).sqn > before


@case
def a_flood_is_limited_by_identity(lab):
    rig = HseRig(lab, identity_burst=8, identity_interval="1s")
    live, link = rig.session(), rig.link()
    template = rig.ue()
    template.tlvs.append((0x7f, b""))

    def resident():
        return int(read(f"/proc/{rig.daemon.process.pid}/statm").split()[1])

    def requests(count):
        for n in range(count):
            template.tlvs[-1] = 0x7f, os.urandom(200)
            link.send(template.make_request())
            if n % 50 == 49:
                rig.exchange(live)
                rig.settle()
                answers.extend(link.drain())

    answers, began = [], time.monotonic()
    requests(200)
    before = resident()
    requests(1500)
    assert resident() - before < 32, "pages of memory"
    rig.session(OTHER)
    answers += link.drain(QUIET)
    assert all(frame.key_id for frame in answers), answers
    assert 1 <= len(answers) <= 9 + time.monotonic() - began, len(answers)

    # The subscriber gets in again, and only the Starts have cost vectors.
    ue = rig.ue()
    request = ue.make_request()
    ue.accept(wait_for(lambda: ue.link.send(request) and ue.link.poll(0.2),
                       "Start after the flood"))
    equal(ue.sqn - live.sqn, 32 * (len(answers) + 1))


@case
def a_flood_is_limited_by_source(lab):
    rig = HseRig(lab, source_rate=5)
    link = rig.link("127.0.0.2")
    for _ in range(100):
        link.send(rig.ue().make_request())
    rig.session(OTHER)
    assert 1 <= sum(frame.key_id > 0 for frame in link.drain(QUIET)) <= 30


@case
def a_full_table_of_pending_sessions_still_lets_a_ue_in(lab):
    rig = HseRig(lab, max_pending=8)
    live, flooder = rig.session(), rig.ue()
    for _ in range(40):
        flooder.link.send(flooder.make_request())
        flooder.link.poll(1)
    assert len(rig.daemon.sessions()) <= 9
    rig.session(OTHER)
    rig.exchange(live)


@case
def nothing_short_or_senseless_gets_a_longer_answer(lab):
    rig = HseRig(lab)
    link, request = rig.link(), rig.ue().make_request()
    for body in b"", b"\x10", b"\x10\1\0", b"\x80\x09\1\4":
        link.send(request.with_body(body))
    link.send(replace(request, plane=1))
    link.send(b"\x02\1\0" + bytes(request)[2:])
    link.send(b"\x41" + bytes(request)[1:])
    link.expect_nothing(QUIET)


main()
