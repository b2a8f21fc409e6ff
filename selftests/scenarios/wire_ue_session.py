#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The sessions of bestd, against an HSE that shares no code with it."""

import errno
import select
import socket
import struct
from dataclasses import replace

from lib.harness import (
    BEST_RECVERR, SOL_BEST, case, equal, fails, main, wait_for)
from lib.peer import keys, tlv
from lib.peer.frames import CONTROL, USER
from lib.rigs import QUIET, UeRig, each


def accepts(client, hse, key_id):
    """Says whether a datagram under that key reaches the application."""
    hse.send(b"probe", key_id)
    hse.send(b"mark")
    found = client.recv() == b"probe"
    if found:
        equal(client.recv(), b"mark")
    return found


def expect_reset(client):
    assert client.ready(select.POLLERR, 5), "the session goes on"
    fails(errno.ECONNRESET, client.recv)


def replace_session(rig, old, request):
    """Returns the new session, and the Terminate Request for the old one."""
    new = rig.answer(request)
    rig.link.send(new.make_start())
    frames = rig.link.receive(), rig.link.receive()
    confirmation, terminate = sorted(frames, key=lambda f: f.session == old.id)
    equal(new.open(confirmation).body[0], tlv.CONFIRMATION)
    equal(old.open(terminate).body, bytes([tlv.TERMINATE]))
    return new, terminate


@case
def every_method_changes_keys(lab):
    rig = UeRig(lab, key_grace="50ms", serving_network="310-410")
    for method in tlv.METHODS:
        client, hse = rig.session(method=method, plmn="310-410", hse_id=b"abcd")
        for key_id in 2, 7, 3:
            hse.change_key(key_id)
            rig.exchange(client, hse)


@case
def key_ids_can_be_used_again_at_once(lab):
    rig = UeRig(lab)
    client, hse = rig.session()
    for key_id in 2, 3, 4, 5, 6, 7, 1, 2, 1, 2:
        hse.change_key(key_id)
        rig.exchange(client, hse)


@case
def a_key_change_keeps_the_network_of_the_handshake(lab):
    rig = UeRig(lab)
    client, hse = rig.session()
    rig.configure(serving_network="460-00")
    hse.change_key(2)
    rig.exchange(client, hse)


@case
def a_repeated_key_change_is_confirmed_again(lab):
    rig = UeRig(lab)
    for method in "eps", "psk":
        client, hse = rig.session(method=method)
        offer = hse.offer(2)
        for tlvs in offer, offer, [(0x7f, b"new"), *reversed(offer)]:
            frame = hse.command(tlv.KEYS_RESPONSE, tlvs)
            hse.expect_confirmation(2)
        rig.link.send(frame)
        rig.link.expect_nothing(QUIET)
        hse.key_id = 2
        rig.exchange(client, hse)


@case
def the_old_key_lasts_until_a_while_after_the_hse_has_left_it(lab):
    rig = UeRig(lab, key_grace="700ms")
    client, hse = rig.session()
    hse.command(tlv.KEYS_RESPONSE, hse.offer(2))
    hse.expect_confirmation(2)
    client.send(b"new")
    hse.expect_data(b"new", 2)
    rig.link.expect_nothing(0.9)
    hse.send(b"old")
    equal(client.recv(), b"old")
    hse.key_id = 2
    rig.exchange(client, hse)
    assert accepts(client, hse, 1)
    wait_for(lambda: not accepts(client, hse, 1), "end of the old key", 5)


@case
def keys_are_added_and_deleted(lab):
    rig = UeRig(lab)
    client, hse = rig.session()
    hse.command(tlv.KEYS_RESPONSE, hse.offer(4, tlv.ADD))
    hse.expect_confirmation(4)
    hse.key_id = 4
    rig.exchange(client, hse)
    assert accepts(client, hse, 1)
    for key_id in 6, 1, 1:
        hse.command(tlv.KEYS_RESPONSE,
                    [(tlv.KEY_ACTION, bytes([tlv.DELETE | key_id]))])
    wait_for(lambda: not accepts(client, hse, 1), "end of the deleted key", 5)
    rig.link.expect_nothing(QUIET)
    rig.exchange(client, hse)


@case
def a_key_is_updated_under_its_own_id(lab):
    rig = UeRig(lab)
    client, hse = rig.session()
    old = hse.keys[1]
    offer = hse.offer(1)
    new, hse.keys[1] = hse.keys[1], old
    hse.command(tlv.KEYS_RESPONSE, offer)
    hse.keys[1] = new
    hse.expect_confirmation()
    rig.exchange(client, hse)


@case
def a_key_change_need_not_ask_for_confirmation(lab):
    rig = UeRig(lab)
    client, hse = rig.session()
    hse.command(tlv.KEYS_RESPONSE, hse.offer(2, confirm=False))
    wait_for(lambda: client.info()["key_id"] == 2, "new key", 5)
    rig.link.expect_nothing(QUIET)
    hse.key_id = 2
    rig.exchange(client, hse)


@case
def resynchronisation_ends_only_the_key_change(lab):
    rig = UeRig(lab)
    client, hse = rig.session()
    highest, rig.who.sqn = rig.who.sqn, 0
    offer = hse.offer(2)
    for _ in "sent", "repeated":
        hse.command(tlv.KEYS_RESPONSE, offer)
        hse.expect(tlv.REJECT,
                   tlv.rejection(tlv.RESYNC, hse.card.auts(highest)))
    rig.exchange(client, hse)
    hse.change_key(2)
    rig.exchange(client, hse)


@case
def a_bad_command_gets_a_protected_reject_that_ends_the_session(lab):
    rig = UeRig(lab)

    def check(row):
        reason, method, command, make = row
        client, hse = rig.session(method=method)
        hse.command(command, make(hse))
        hse.expect(tlv.REJECT, tlv.rejection(reason))
        expect_reset(client)

    def in_use(hse):
        hse.command(tlv.KEYS_RESPONSE, hse.offer(2, tlv.ADD))
        hse.expect_confirmation(2)
        hse.key_id = 2
        return hse.offer(1)

    change = tlv.KEYS_RESPONSE
    each({
        "no action": (4, "eps", change, lambda hse: hse.offer(2)[1:]),
        "no agreement": (4, "eps", change, lambda hse: hse.offer(2)[:1]),
        "action 00": (4, "eps", change, lambda hse: hse.offer(2, 0)),
        "repeated tag": (4, "eps", change, lambda hse: hse.offer(2) * 2),
        "overlong TLV": (4, "eps", change, lambda hse: [b"\x0d\x09"]),
        "no nonce": (0x0c, "psk", change, lambda hse: hse.offer(2)[:2]),
        "UMTS vector": (0x0c, "eps", change,
                        lambda hse: hse.offer(2, amf=bytes(2))),
        "Key ID in use": (9, "eps", change, in_use),
    }, check)


@case
def the_ue_asks_for_a_key_until_it_gets_one(lab):
    rig = UeRig(lab)
    client, hse = rig.session(local=True)
    rig.configure(retry="300ms")
    rig.command("rekey")
    for _ in "sent", "repeated":
        hse.expect(tlv.KEYS_REQUEST,
                   [(tlv.NETWORK, keys.plmn_octets(hse.plmn))])
    hse.change_key(2)
    rig.link.expect_nothing(0.8)
    rig.exchange(client, hse)


@case
def the_ue_obeys_the_flags_that_forbid_management(lab):
    rig = UeRig(lab, key_frames=8)
    client, hse = rig.session(refresh=False, local=False)
    for verb in "rekey", "terminate":
        rig.daemon.ctl(verb, "--all", status=1)
    rig.exchange(client, hse)

    # Its key wears out, and it may not ask for another: it starts again.
    for _ in range(8):
        client.send(b"")
    while (frame := rig.link.receive()).key_id:
        equal(hse.open(frame).plane, USER)
    equal(frame.body[0], tlv.REQUEST)


@case
def an_encrypted_start_keeps_the_keyset_and_the_counters(lab):
    rig = UeRig(lab)
    client, hse = rig.session(mac_octets=8, length_octets=1)
    once = hse.send(b"once")
    equal(client.recv(), b"once")
    for new in False, True:
        hse.command(tlv.START, [
            (tlv.SERVICE_CONFIG, replace(hse.service, new=new).encode()),
            (tlv.AGREEMENT, b"\x81")])
        plain = hse.receive(CONTROL)
        assert plain.body[:2] == b"\x12\x0c" and plain.body[3] == 1, plain
        rig.link.send(once)
        rig.exchange(client, hse)
    hse.command(tlv.START, [
        (tlv.SERVICE_CONFIG, replace(hse.service, cipher="eea0").encode()),
        (tlv.AGREEMENT, b"\x81")])
    hse.expect(tlv.REJECT, tlv.rejection(tlv.UE_INCOMPATIBLE))


@case
def the_hse_terminates_and_the_next_datagram_starts_again(lab):
    rig = UeRig(lab)
    client, hse = rig.session()
    hse.command(tlv.TERMINATE, [(0x7f, b"unknown")])
    hse.expect(tlv.TERMINATED)
    expect_reset(client)
    hse.send(b"late")
    client.raw.setblocking(False)
    fails(errno.EAGAIN, client.send, b"again")
    rig.finish(client, rig.answer(rig.link.receive()))


@case
def the_ue_repeats_terminate_until_the_response_or_a_time_out(lab):
    rig = UeRig(lab)
    (_, answered), (_, silent) = (rig.session(local=True) for _ in "12")
    rig.configure(retry="150ms", attempts=3)
    rig.command("terminate")
    seen = {answered.id: 0, silent.id: 0}
    while seen[silent.id] < 3:
        frame = rig.link.receive()
        hse = answered if frame.session == answered.id else silent
        equal(hse.open(frame).body, bytes([tlv.TERMINATE]))
        seen[hse.id] += 1
        if hse is answered:
            hse.command(tlv.TERMINATED)
    wait_for(lambda: not rig.daemon.sessions(), "end of both sessions")
    rig.link.expect_nothing()
    assert seen[answered.id] in (1, 2), seen


@case
def a_protected_reject_ends_the_session_and_is_not_answered(lab):
    rig = UeRig(lab)
    for reason in 0, 3, 4, 8, 9, 0xff:
        client, hse = rig.session()
        hse.command(tlv.REJECT, tlv.rejection(reason))
        expect_reset(client)
    client, hse = rig.session()
    hse.command(tlv.REJECT, tlv.rejection(tlv.RESYNC))
    rig.link.expect_nothing(QUIET)
    rig.exchange(client, hse)


@case
def forgeries_leave_a_live_session_alone(lab):
    rig = UeRig(lab)
    client, hse = rig.session()
    client.send(b"seen")
    seen = hse.expect_data(b"seen")
    for reason in set(range(14)) - {tlv.NO_SESSION}:
        rig.link.send(seen.rejected(reason))
    rig.link.send(replace(seen, counter=201).rejected(tlv.NO_SESSION))
    rig.link.send(replace(seen, session=b"\x33").rejected(tlv.NO_SESSION))
    rig.link.send(hse.start.damaged())
    rig.link.send(hse.request)
    for session_id in hse.id, None:
        rig.link.send(rig.answer(hse.request, session_id=session_id,
                                 cipher="eea0").make_start())
    for command, tlvs in (tlv.TERMINATE, []), (tlv.KEYS_RESPONSE, hse.offer(2)):
        frame = hse.control(command, tlvs)
        rig.link.send(frame.damaged())
        rig.link.send(replace(frame, key_id=0, body=tlv.encode(command, tlvs)))
    rig.link.expect_nothing(2 * QUIET)
    rig.exchange(client, hse)


@case
def reason_08_brings_a_new_session_and_the_old_one_is_terminated(lab):
    rig = UeRig(lab, confirm_delay="50ms")
    client, old = rig.session()
    client.set(BEST_RECVERR, 1)
    client.send(b"lost")
    rig.link.send(old.expect_data(b"lost").rejected(tlv.NO_SESSION))
    request = rig.link.receive()
    assert client.ready(select.POLLERR) & select.POLLERR
    # Python reads ancillary data only from a family that it knows.
    with socket.fromfd(client.fileno(), socket.AF_UNIX,
                       socket.SOCK_DGRAM) as alias:
        _, [(level, kind, data)], _, _ = alias.recvmsg(
            64, 256, socket.MSG_ERRQUEUE)
    equal((level, kind, *struct.unpack_from("I", data)),
          (SOL_BEST, BEST_RECVERR, errno.ECONNREFUSED))
    rig.exchange(client, old)

    new, terminate = replace_session(rig, old, request)
    rig.link.send(terminate.rejected(tlv.NO_SESSION))
    rig.link.expect_nothing(QUIET)
    rig.exchange(client, new)


@case
def handshakes_that_reason_08_causes_back_off(lab):
    rig = UeRig(lab, confirm_delay="50ms")
    client, hse = rig.session()
    for handshakes in range(6):
        client.send(b"lost")
        rig.link.send(hse.expect_data(b"lost").rejected(tlv.NO_SESSION))
        if not (request := rig.link.poll(0.5)):
            break
        hse, _ = replace_session(rig, hse, request)
    assert 1 <= handshakes <= 3, handshakes
    rig.exchange(client, hse)


@case
def an_hse_that_lost_its_sessions_may_give_the_same_id_again(lab):
    rig = UeRig(lab)
    client, request = rig.begin()
    old = rig.answer(request)
    rig.link.send(old.make_start())
    rig.link.send(old.receive(CONTROL).rejected(tlv.NO_SESSION))
    rig.finish(client, rig.answer(rig.link.receive(), session_id=old.id))


@case
def a_session_is_renewed_before_its_counters_run_out(lab):
    rig = UeRig(lab, renew_at=300, confirm_delay="50ms")
    client, old = rig.session()
    counters = []
    while True:
        client.send(b"")
        frame = rig.link.receive()
        if not frame.key_id:
            break
        counters.append(old.open(frame).counter)
        assert len(counters) < 5000
    equal(counters[253:255], [255, 257])
    old.expect_data(b"")
    new, _ = replace_session(rig, old, frame)
    old.command(tlv.TERMINATED)
    rig.exchange(client, new)


main()
