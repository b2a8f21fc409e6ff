#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The sessions of best-hse, against a UE that shares no code with it."""

import errno
from dataclasses import replace

from lib.harness import Address, case, equal, fails, main, wait_for
from lib.peer import tlv
from lib.peer.frames import CONTROL, USER, Frame
from lib.peer.session import Subscriber
from lib.rigs import QUIET, SQNS, HseRig, each


def confirm(rig, ue, key_id):
    ue.confirm(key_id)
    rig.exchange(ue)


def latest(rig):
    return Address("meters", rig.who.imsi)


@case
def every_method_changes_keys(lab):
    rig = HseRig(lab, id="0000002a", ue_rekey_interval="0s")
    for method in tlv.METHODS:
        if method == "eap":
            rig.configure(**{"5g-method": "eap-aka-prime"})
        ue = rig.session(method=method, plmn="310-410")
        equal(ue.service.method, method)
        used = {ue.keys[ue.key_id]}
        for _ in range(3):
            ue.command(tlv.KEYS_REQUEST, [(tlv.NETWORK, b"\x64\xf0\0")])
            key_id = ue.expect_key()
            used.add(ue.keys[key_id])
            confirm(rig, ue, key_id)
        equal((len(used), len(ue.keys)), (4, 4))


@case
def an_offer_is_repeated_and_the_old_key_serves_until_it_is_taken(lab):
    rig = HseRig(lab, retry="400ms", attempts=2, key_grace="700ms")
    ue = rig.session()
    old = ue.key_id
    rig.command("rekey")
    first, second = ue.receive(CONTROL), ue.receive(CONTROL)
    equal(second.body, first.body)
    ue.link.expect_nothing(1.2)
    source = rig.deliver(ue)
    rig.server.send(b"old", source)
    while (plain := ue.open(ue.link.receive())).plane == CONTROL:
        equal(plain.body, first.body)
    equal((plain.key_id, plain.body), (old, b"old"))
    rig.settle()
    for frame in ue.link.drain():
        equal(ue.open(frame).body, first.body)

    # A datagram under the new key does for a Confirmation that was lost.
    ue.key_id = ue.take_key(first)
    rig.exchange(ue)
    rig.deliver(ue, key_id=old)
    rig.expect_ended(ue, old)
    rig.exchange(ue)


@case
def a_ue_gets_one_change_at_a_time_and_is_throttled(lab):
    rig = HseRig(lab, ue_rekey_interval="1h")
    ue = rig.session()
    ue.ask_for_key()
    offer = ue.receive(CONTROL)
    ue.ask_for_key()
    for frame in ue.link.drain(QUIET):
        equal(ue.open(frame).body, offer.body)
    confirm(rig, ue, ue.take_key(offer))
    ue.confirm()
    ue.ask_for_key()
    ue.link.expect_nothing(QUIET)
    rig.exchange(ue)

    rig.configure(ue_rekey="no", ue_rekey_interval="0s")
    ue = rig.session()
    ue.ask_for_key()
    ue.link.expect_nothing(QUIET)
    rig.exchange(ue)


@case
def keys_change_by_frame_count_and_by_age(lab):
    rig = HseRig(lab, key_frames=20)
    ue = rig.session()
    for _ in range(20):
        rig.deliver(ue)
    confirm(rig, ue, ue.expect_key())
    rig.configure(key_frames=0, key_lifetime="1s")
    wait_for(lambda: rig.deliver(ue) and (found := ue.link.poll(0.1))
             and ue.take_key(ue.open(found)), "new key")


@case
def resynchronisation_ends_only_the_key_change(lab):
    rig = HseRig(lab)
    ue = rig.session()
    ue.ask_for_key()
    ue.expect_key()
    ue.command(tlv.REJECT, tlv.rejection(tlv.RESYNC, ue.card.auts(SQNS[1])))
    key_id = ue.expect_key()
    equal(ue.sqn // 32, SQNS[1] // 32 + 1)
    rig.exchange(ue)
    confirm(rig, ue, key_id)


@case
def a_ue_that_always_wants_resynchronisation_spends_few_vectors(lab):
    rig = HseRig(lab)
    ue = rig.session()
    ue.ask_for_key()
    offers = 0
    while frame := ue.link.poll(0.5):
        ue.take_key(ue.open(frame))
        ue.command(tlv.REJECT, tlv.rejection(tlv.RESYNC, ue.card.auts(ue.sqn)))
        offers += 1
        assert offers <= 4
    assert offers >= 2
    rig.exchange(ue)


@case
def the_ue_terminates(lab):
    rig = HseRig(lab)
    ids = set()
    for live in True, False, True:
        ue = rig.session() if live else rig.ue().begin()
        ue.command(tlv.TERMINATE, [(0x7f, b"unknown")])
        ue.expect(tlv.TERMINATED)
        rig.expect_ended(ue)
        fails(errno.EHOSTUNREACH, rig.server.send, b"late", latest(rig))
        ids.add(ue.id)
    equal(len(ids), 3)


@case
def the_hse_repeats_terminate_until_the_response_or_a_time_out(lab):
    rig = HseRig(lab, retry="200ms", attempts=3)
    answering, silent = rig.session(), rig.session()
    rig.command("terminate")
    answering.expect(tlv.TERMINATE)
    answering.command(tlv.TERMINATED)
    silent.send(b"too late")
    for _ in range(3):
        silent.expect(tlv.TERMINATE)
    assert not rig.server.ready(timeout=0)
    assert len(answering.link.drain()) <= 1
    rig.expect_ended(answering)
    rig.expect_ended(silent)


@case
def disabling_a_subscriber_or_a_service_terminates(lab):
    rig = HseRig(lab)
    ue, other = rig.session(), rig.session(Subscriber(rig.IMSIS[1]))
    rig.daemon.subscriber("disable", rig.who.imsi)
    ue.expect(tlv.TERMINATE)
    rig.exchange(other)
    rig.daemon.sections["service meters"] = {"enabled": "no"}
    rig.daemon.reload()
    other.expect(tlv.TERMINATE)


@case
def a_protected_reject_ends_the_session_and_is_not_answered(lab):
    rig = HseRig(lab)
    for tlvs in *map(tlv.rejection, (2, 4, 0x0c, 0x0d, 0xff)), [], [b"\x09"]:
        ue = rig.session()
        ue.command(tlv.REJECT, tlvs)
        rig.expect_ended(ue)
    ue = rig.session()
    ue.command(tlv.REJECT, tlv.rejection(tlv.RESYNC, bytes(14)))
    rig.settle()
    rig.exchange(ue)


@case
def a_bad_command_gets_a_protected_reject_that_ends_the_session(lab):
    rig = HseRig(lab)

    def check(row):
        reason, *message = row
        ue = rig.session()
        ue.command(*message)
        ue.expect(tlv.REJECT, tlv.rejection(reason))
        rig.expect_ended(ue)

    each({
        "overlong TLV": (4, tlv.KEYS_REQUEST, [b"\x0b\x09"]),
        "repeated tag": (4, tlv.KEYS_REQUEST, [(0x0b, b"\0\xf1\x10")] * 2),
        "unknown command": (9, 0x55),
        "a command of the HSE": (9, tlv.KEYS_RESPONSE, [(0x0d, b"\x81")]),
    }, check)


@case
def reason_08_answers_what_cannot_be_verified(lab):
    rig = HseRig(lab)
    ue, stranger = rig.session(), rig.link()
    for frame in ue.user(b"data"), ue.control(tlv.TERMINATE):
        for bad in (frame.damaged(), replace(frame, key_id=ue.key_id % 7 + 1),
                    replace(frame, session=b"\xff\x80\1", counter=0x010203)):
            stranger.expect(stranger.send(bad).rejected(tlv.NO_SESSION))
    stranger.send(Frame(USER, 1, 1, b"\xff\1", b"abc"))
    stranger.send(Frame(USER, 1, 1, b"\xff\1", b"").rejected(tlv.NO_SESSION))
    once = ue.send(b"once")
    equal(rig.server.recv(), b"once")
    stranger.send(once)
    rig.settle()
    stranger.expect_nothing()
    rig.exchange(ue)


@case
def reason_08_is_rate_limited(lab):
    link = HseRig(lab, reject_rate=5).link()
    for _ in range(200):
        link.send(Frame(USER, 1, 1, b"\x2a", bytes(8)))
    answers = link.drain(QUIET)
    assert 1 <= len(answers) <= 30, len(answers)


@case
def forgeries_neither_end_nor_move_a_live_session(lab):
    rig = HseRig(lab, subscriber_sessions=4)
    ue, forger = rig.session(), rig.ue(confidential=False)
    for reason in range(14):
        forger.link.send(ue.start.rejected(reason))
    forger.link.send(ue.start.rejected(tlv.RESYNC, ue.card.auts(SQNS[0])))
    for command in tlv.TERMINATE, tlv.KEYS_REQUEST:
        forger.link.send(Frame(CONTROL, 0, 200, ue.id, bytes([command])))
    forger.link.expect_nothing(QUIET)
    for _ in range(8):
        assert forger.begin(session=ue.id).id != ue.id
    rig.server.send(b"still here", latest(rig))
    ue.expect_data(b"still here")
    rig.exchange(ue)


@case
def only_the_newest_frame_of_a_plane_moves_the_address(lab):
    rig = HseRig(lab)
    ue, elsewhere = rig.session(), rig.link("127.0.0.3")
    delayed = ue.user(b"delayed")
    ue.link = rig.link("127.0.0.2")
    source = rig.exchange(ue)
    elsewhere.send(delayed)
    equal(rig.server.recv(), b"delayed")
    elsewhere.send(delayed)
    elsewhere.send(ue.user(b"forged").damaged())
    rig.server.send(b"here", source)
    ue.expect_data(b"here")

    ue.link = rig.link()
    ue.confirm()
    rig.settle()
    rig.server.send(b"there", source)
    ue.expect_data(b"there")


@case
def downlink_uses_the_session_that_last_verified_a_frame(lab):
    rig = HseRig(lab)
    first, second = rig.session(), rig.session()
    for ue in first, second, first:
        rig.deliver(ue)
        rig.server.send(b"you", latest(rig))
        ue.expect_data(b"you")


@case
def downlink_waits_for_a_ue_without_data_push(lab):
    rig = HseRig(lab, hold_after="300ms", hold_count=3)
    pushed = rig.session(Subscriber(rig.IMSIS[1]))
    ue, awake = rig.ue(push=False).begin(), rig.deliver(pushed)
    rig.deliver(ue)
    asleep = ue.link
    asleep.expect_nothing(0.5)
    rig.server.send(b"now", awake)
    pushed.expect_data(b"now")
    for data in b"1", b"2", b"3":
        rig.server.send(data, latest(rig))
    fails(errno.ENOBUFS, rig.server.send, b"4", latest(rig))
    ue.link = rig.link()
    rig.deliver(ue)
    for data in b"1", b"2", b"3":
        ue.expect_data(data)
    asleep.expect_nothing()

    rig.configure(hold_time="100ms")
    ue.link.expect_nothing(0.4)
    rig.server.send(b"stale", latest(rig))
    ue.link.expect_nothing(0.3)
    rig.deliver(ue)
    ue.link.expect_nothing(QUIET)


main()
