#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""UE-to-EAS mode, with all three daemons."""

import errno
import os

import _socket

from lib.enterprise import EAS_PORT, EAS_WAN, key_file, start, trio
from lib.harness import (
    HSE_IP, IMSI, NOBODY, SERVICE, UE_IP, as_user, case, contains, equal,
    exchange, fails, main, wait_for)
from lib.sockets import BEST_END_TO_END

SECTION = f"service {SERVICE}"


def insist(net):
    client = net.socket()
    client.set(BEST_END_TO_END, 1)
    client.connect(SERVICE)
    return client


def session_of(client):
    try:
        return client.info()["session"]
    except OSError:
        return None


def nudge(client):
    try:
        client.raw.send(b"again", _socket.MSG_DONTWAIT)
    except OSError:
        pass


def recover(client, server):
    """Sends until a datagram arrives, as an application with retries would."""
    def arrived():
        nudge(client)
        return server.ready(timeout=0.2)

    wait_for(arrived, "recovery")
    while server.ready(timeout=0):
        equal(server.recv(), b"again")
    client.send(b"last")
    while (found := server.recvfrom())[0] != b"last":
        pass
    return found[1]


@case
def the_hse_relays_through_moves_and_key_changes(lab):
    hse, eas, ue = start(*trio(lab, apart=True, eas={"key-grace": "1s"}))
    air, wan = hse.net.capture(), hse.net.capture("wan")
    server, eavesdropper = eas.net.bind(), hse.net.bind()
    client = insist(ue.net)
    source = exchange(client, server, b"plain text")
    equal((source.peer, client.info()["end_to_end"]), (IMSI, 1))
    frames = [frame.octets for frame in air.frames() if frame.user]
    equal(len(frames), 2)
    equal([frame.octets[70:] for frame in wan.frames(EAS_PORT)
           if len(frame.octets) > 70], frames)
    assert not any(b"plain" in frame for frame in frames)
    assert not eavesdropper.ready(timeout=0)
    fails(errno.EHOSTUNREACH, eavesdropper.send, b"forged", source)

    ue.net.ip(f"address delete {UE_IP}/24 dev air",
              "address add 192.0.2.3/24 dev air")
    exchange(client, server)
    session, = hse.sessions()
    contains(session["remote"], "192.0.2.3:")
    contains(session["local"], HSE_IP)
    equal((session["mode"], session["relay"]),
          ("ue-to-eas", f"{EAS_WAN}:{EAS_PORT}"))

    # Not one datagram may be lost while the EAS asks for key after key.
    def changed_keys():
        exchange(client, server)
        if client.info()["key_id"] != used[-1]:
            used.append(client.info()["key_id"])
        return len(used) > 20

    used = [client.info()["key_id"]]
    eas.settings["key-frames"] = 4
    eas.reload()
    wait_for(changed_keys, "20 key changes", 60)
    eas.settings["key-frames"] = 0
    eas.reload()
    equal(exchange(client, server).session, source.session)
    wait_for(lambda: len(eas.sessions()[0]["keysets"]) == 1, "retired keys")

    eas.ctl("terminate", "--all")
    hse.wait_log("its EAS terminated it")
    assert recover(client, server).session != source.session


@case
def sessions_outlive_restarts_but_not_lost_state(lab):
    hse, eas, ue = trio(lab)
    start(hse, ue)
    contains(str(fails(errno.EBUSY, ue.net.connect)), "reason 03")
    start(eas)
    server, client = eas.net.bind(), ue.net.connect()
    first = exchange(client, server).session

    eas.kill()
    exchange(client, server)
    start(eas)
    eas.stop()
    start(eas)
    hse.kill()
    start(hse)
    eas.ctl("rekey", "--all")
    equal(exchange(client, server).session, first)

    old = session_of(client)
    eas.stop()
    os.unlink(f"{eas.state}/eas.sessions")
    start(eas)
    hse.wait_log("its EAS has gone, or lost its state")
    recover(client, server)
    assert session_of(client) != old

    # This session ends while the EAS is away, and so does the first renewal.
    eas.stop()
    hse.ctl("terminate", "--all")
    wait_for(lambda: nudge(client) or hse.lines("did not take"), "a renewal")
    start(eas)
    eas.wait_log("the HSE has ended it")
    recover(client, server)


@case
def enterprise_keys_rotate_and_a_wrong_one_is_named(lab):
    hse, eas, ue = start(*trio(lab))
    server, old = eas.net.bind(), ue.net.connect()
    source = exchange(old, server)

    key_file(lab, "eas.keys", {1: "a1", 2: "b2"})
    contains(eas.reload("old settings stay"), '"current-key" must name one')
    eas.sections[SECTION]["current-key"] = 2
    eas.reload()
    contains(str(fails(errno.ENOKEY, ue.net.connect)), "Enterprise Key")
    key_file(lab, "ue.keys", {1: "a1", 2: "b2"})
    ue.reload()
    new = ue.net.connect()
    kept = exchange(new, server).session
    eas.ctl("rekey", "--handle", source.session)
    equal(exchange(old, server).session, source.session)

    key_file(lab, "eas.keys", {2: "b2"})
    eas.reload()
    contains(eas.wait_log("ends")[0], f"session {source.session} of {IMSI}")
    equal(exchange(new, server).session, kept)
    old.close()

    key_file(lab, "eas.keys", {2: "b2", 3: "c3"})
    key_file(lab, "ue.keys", {2: "b2", 3: "00"})
    eas.sections[SECTION]["current-key"] = 3
    eas.reload()
    ue.reload()
    insist(ue.net).send(b"unreadable")
    contains(eas.wait_log("wrong Enterprise Key")[0], "compare key 3")
    assert not server.ready(timeout=0)


@case
def the_end_point_changes_but_a_ue_that_insists_never_settles(lab):
    hse, eas, ue = trio(lab)
    ue.sections[SECTION]["end-to-end"] = "no"
    start(hse, eas, ue)
    fails(errno.EPERM, as_nobody_bind, eas.net)
    eas.sections[SECTION]["users"] = NOBODY
    eas.reload()
    server, client = as_nobody_bind(eas.net), ue.net.connect()
    exchange(client, server)

    for endpoint, mode in ("hse", 0), ("eas", 1):
        old = session_of(client)
        hse.sections[SECTION]["endpoint"] = endpoint
        hse.reload()
        wait_for(lambda: session_of(client) != old, "end of the session")
        server.send(b"down", recover(client, server))
        equal((client.recv(), client.info()["end_to_end"]), (b"down", mode))
        if not mode:
            eas.wait_log("the HSE has ended it")
            refused = ue.net.run("bestcat", "--end-to-end", SERVICE, status=1)
            contains(refused.err, "reason 01")

    # Another URL for the same EAS costs its registration, but no session.
    hse.sections[SECTION]["eas-url"] += "/"
    hse.reload()
    eas.ctl("rekey", "--all")
    kept = hse.sections.pop(SECTION)
    hse.reload()
    eas.wait_log("the HSE has ended it", 2)
    hse.sections[SECTION] = kept
    hse.reload()

    eas.settings["ciphers"] = "eea3"
    eas.reload()
    fails(errno.ECONNREFUSED, insist, ue.net)
    hse.wait_log("the EAS's settings do not allow its algorithms")

    eas.sections = {"service other": {}}
    eas.reload()
    hse.wait_log('"meters" has deregistered')


def as_nobody_bind(net):
    server = net.socket()
    with as_user():
        server.bind(SERVICE)
    return server


main()
