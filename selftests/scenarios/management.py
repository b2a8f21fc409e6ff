#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Service management (TS 33.163 7.1), key changes and the end of sessions."""

import errno
import select

from lib.harness import (
    IMSI, SERVICE, case, contains, equal, exchange, fails, main, wait_for)


def live(lab, hse=None, ue=None, **options):
    hse, ue = lab.pair(hse, {"reject-wait": 0, **(ue or {})}, **options)
    client, server = ue.net.connect(), hse.net.bind()
    return hse, ue, client, server, exchange(client, server)


def key_id(client):
    return client.info()["key_id"]


def ended(hse, client, server, source):
    """The UE hears of it without having sent anything."""
    contains(str(fails(errno.ECONNRESET, client.recv)), "HSE terminated it")
    fails(errno.EHOSTUNREACH, server.send, b"late", source)
    wait_for(lambda: not hse.net.sessions("--service", SERVICE), "end")


@case
def a_change_to_a_subscriber_ends_its_session_at_once(lab):
    hse, _, client, server, source = live(lab)
    for change, number, undo in [
            (["disable", IMSI], errno.EACCES, ["enable", IMSI]),
            (["set-services", IMSI, "alarms"], errno.ECONNREFUSED,
             ["set-services", IMSI, "alarms", SERVICE]),
            (["remove", IMSI], errno.EACCES, None)]:
        hse.subscriber(*change)
        ended(hse, client, server, source)
        fails(number, client.send, b"refused")
        if undo:
            hse.subscriber(*undo)
            source = exchange(client, server)
    hse.add(IMSI, "--name", "pump-7")
    equal(exchange(client, server).peer, "pump-7")


@case
def a_subscriber_disabled_while_the_hse_is_down_stays_out(lab):
    hse, _, _, _, _ = live(lab)
    hse.kill()
    hse.subscriber("disable", IMSI)
    equal(hse.start().sessions(), [])


@case
def disabling_a_service_ends_only_its_sessions(lab):
    hse, ue, client, server, source = live(
        lab, hse_sections={"service alarms": {}})
    other = ue.net.connect("alarms"), hse.net.bind("alarms")
    handle = exchange(*other).session
    hse.sections[f"service {SERVICE}"] = {"enabled": "no"}
    hse.reload()
    ended(hse, client, server, source)
    fails(errno.ECONNREFUSED, client.send, b"refused")
    equal(exchange(*other).session, handle)
    hse.sections[f"service {SERVICE}"] = {}
    hse.reload()
    exchange(client, server)


@case
def a_bad_reload_leaves_all_the_old_settings_in_force(lab):
    hse, ue, client, server, source = live(lab)
    for daemon in hse, ue:
        daemon.settings.update({"ciphers": "eea3", "integrity": "eia9"})
        contains(daemon.reload("stay in force"), f"{daemon.config}:")
        daemon.settings.update({"integrity": None, "state": lab.path("other")})
        contains(daemon.reload("stay in force"), '"state" needs a restart')
    equal(exchange(client, server).session, source.session)
    handle = exchange(ue.net.connect(), server).session
    equal(hse.sessions("--handle", handle)[0]["cipher"], "eea2")

    ue.settings["state"] = ue.state
    ue.reload()
    fails(errno.ECONNRESET, client.recv)
    handle = exchange(client, server).session
    equal(hse.sessions("--handle", handle)[0]["cipher"], "eea3")


@case
def the_hse_can_forbid_local_management(lab):
    hse, ue, client, server, source = live(lab, {"local-management": "no"})
    for command in "rekey", "terminate":
        contains(ue.ctl(command, "--all", status=1).err, "local management")
    equal(exchange(client, server).session, source.session)
    hse.ctl("rekey", "--all")
    equal(key_id(client), 2)

    hse.settings.update({"local-management": "yes", "ue-rekey": "no"})
    hse.reload()
    second = ue.net.connect()
    exchange(second, server)
    handle = second.info()["session"]
    contains(ue.ctl("rekey", "--handle", handle, status=1).err, "ask for keys")
    ue.ctl("terminate", "--handle", handle)


@case
def either_side_can_terminate(lab):
    hse, ue, client, server, source = live(lab)
    for daemon in hse, ue:
        daemon.ctl("terminate", "--service", SERVICE, "--timeout", 5)
        equal(hse.net.sessions(), [])
        fails(errno.ECONNRESET, client.send, b"lost")
        before, source = source, exchange(client, server)
        assert source.session != before.session


@case
def either_side_can_change_keys_and_the_old_ones_go(lab):
    grace = {"key-grace": "100ms"}
    hse, ue, client, server, source = live(lab, grace, grace)
    capture = hse.net.capture("lo")
    for daemon, expected in (hse, 2), (ue, 3):
        daemon.ctl("rekey", "--service", SERVICE)
        wait_for(lambda: hse.sessions()[0]["key_id"] == expected, "change")
        equal(exchange(client, server).session, source.session)
        equal([(frame.key_id, frame.counter) for frame in capture.frames()
               if frame.user], [(expected, expected)] * 2)
    wait_for(lambda: [[key["id"] for key in session["keysets"]]
                      for session in hse.net.sessions()] == [[3], [3]],
             "deletion of the old keys")


def keys_wear_out(lab, side, setting):
    limit = {"key-lifetime": "1500ms", "key-frames": 40}[setting]
    hse, ue, client, server, source = live(
        lab, **{side: {setting: limit}})
    capture = hse.net.capture("lo")
    wait_for(lambda: exchange(client, server) and key_id(client) != 1,
             "key change")
    equal(exchange(client, server).session, source.session)
    first = next(frame for frame in capture.frames() if not frame.user)
    equal(first.up, side == "ue")
    old, new = hse.sessions()[0]["keysets"][:2]
    if setting == "key-frames":
        assert old["frames"] >= limit, old
    else:
        assert old["age_ms"] - new["age_ms"] >= 1500, (old, new)


for side in "hse", "ue":
    for setting in "key-lifetime", "key-frames":
        case(keys_wear_out, side, setting)


@case
def the_hse_throttles_a_ue_but_not_itself(lab):
    hse, ue, client, server, source = live(lab, {"ue-rekey-interval": "1h"})
    ue.ctl("rekey", "--all")
    ue.ctl("rekey", "--all", "--no-wait")
    hse.wait_log("throttled")
    equal(exchange(client, server).session, source.session)
    equal(key_id(client), 2)
    hse.ctl("rekey", "--all")
    equal(key_id(client), 3)


@case
def a_session_is_renewed_before_its_counters_run_out(lab):
    hse, ue, client, server, source = live(
        lab, ue={"renew-at": 300, "confirm-delay": "100ms"})
    for _ in range(290):
        client.send(b"")
        server.raw.recv(1)
    equal(exchange(client, server).session, source.session)
    wait_for(lambda: exchange(client, server).session != source.session,
             "renewal")
    wait_for(lambda: len(hse.net.sessions()) == 2, "end of the old session")
    server.send(b"to the old address", source)
    equal(client.recv(), b"to the old address")


@case
def the_hse_forgets_an_idle_session_and_the_ue_recovers(lab):
    hse, ue, client, server, source = live(
        lab, {"idle-timeout": "700ms"}, {"recovery-jitter": 0})
    capture = hse.net.capture("lo")
    hse.wait_log("idle too long")
    equal((hse.sessions(), capture.frames()), ([], []))
    client.send(b"refused")
    ue.wait_log("is up", 2)
    assert exchange(client, server).session != source.session


@case
def a_ue_forgets_an_idle_session_in_silence(lab):
    hse, ue, client, server, source = live(lab, ue={"idle-timeout": "700ms"})
    capture = hse.net.capture("lo")
    wait_for(lambda: not ue.sessions(), "expiry")
    equal(capture.frames(), [])
    assert not client.ready(select.POLLERR, 0)
    assert exchange(client, server).session != source.session


main()
