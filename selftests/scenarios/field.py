#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Life in the field: sleep, new addresses, crashes, reboots and bad links."""

import errno
import os
import select
import time

import _socket

from lib.harness import (
    BEST_RECVERR, HSE_IP, IMSI, SERVICE, TIMEOUT, UE_IP, case, contains, equal,
    exchange, fails, main, read, wait_for, write)

CLOCK_BOOTTIME = 7


def live(lab, hse=None, ue=None):
    hse, ue = lab.pair(hse, {"recovery-jitter": 0, **(ue or {})}, veth=True)
    capture = hse.net.capture()
    client, server = ue.net.connect(), hse.net.bind()
    return hse, ue, client, server, capture, exchange(client, server)


def requests(frames):
    return sum(frame.up and not frame.key_id for frame in frames)


def saved(daemon):
    return f"{daemon.state}/{daemon.role}.sessions"


def reboot(lab, *daemons):
    """The daemons have ended. Now the kernel forgets everything too."""
    lab.unload_module()
    lab.load_module()
    for daemon in daemons:
        daemon.spawn()
    for daemon in daemons:
        daemon.wait_log("ready")


def power_cut(lab, daemon, other):
    """Only the daemon's side loses its kernel. Its address stays the same."""
    daemon.kill()
    other.net.ip("link delete air")
    daemon.net.close()
    daemon.net = lab.net()
    hse, ue = (daemon, other) if daemon.role == "hse" else (other, daemon)
    hse.net.link(ue.net)
    daemon.start()


def timers(process):
    folder = f"/proc/{process.pid}/fdinfo"
    return [text for fd in os.listdir(folder)
            if "clockid" in (text := read(f"{folder}/{fd}"))]


def wake_ups(process):
    folder = f"/proc/{process.pid}/task"
    return [line for task in sorted(os.listdir(folder))
            for line in read(f"{folder}/{task}/status").splitlines()
            if "ctxt_switches" in line]


@case
def an_idle_ue_is_silent_and_bestd_never_wakes(lab):
    quick = {"retry": "100ms", "key-lifetime": "3s"}
    hse, ue, client, server, capture, _ = live(
        lab, quick, {"confirm-delay": "200ms", **quick})
    timer, = timers(ue.process)
    contains(timer, f"clockid: {CLOCK_BOOTTIME}")
    wait_for(lambda: "it_value: (0, 0)" in timers(ue.process)[0] and
             "poll" in read(f"/proc/{ue.process.pid}/wchan"), "rest")
    capture.frames()
    before = wake_ups(ue.process)

    # Nothing is the result here, so wait until even the key has grown old.
    wait_for(lambda: client.info()["idle_seconds"] >= 4, "idle time")
    equal(capture.frames(), [])
    equal(wake_ups(ue.process), before)


@case
def data_does_not_wake_bestd(lab):
    hse, ue, client, server, _, _ = live(lab, ue={"confirm-delay": "60s"})
    ue.ctl("rekey", "--all")
    exchange(client, server)
    ue.sessions()
    before = wake_ups(ue.process)
    for _ in range(50):
        exchange(client, server)
    equal(wake_ups(ue.process), before)


@case
def a_ue_that_wakes_at_a_new_address_gets_what_waited(lab):
    hse, ue, client, server, capture, source = live(
        lab, {"hold-after": "100ms", "hold-count": 2}, {"data-push": "no"})
    wait_for(lambda: hse.sessions()[0]["rx_idle_ms"] > 100, "sleep")
    ue.net.ip(f"address delete {UE_IP}/24 dev air",
              "address add 192.0.2.77/24 dev air")
    capture.frames()
    server.send(b"first", source)
    server.send(b"second", source)
    fails(errno.ENOBUFS, server.send, b"third", source)
    equal((hse.sessions()[0]["queued"], capture.frames()), (2, []))

    client.send(b"awake")
    equal([server.recv(), client.recv(), client.recv()],
          [b"awake", b"first", b"second"])
    equal([frame.user for frame in capture.frames()], [True] * 3)
    contains(hse.sessions()[0]["remote"], "192.0.2.77:")


@case
def data_flows_while_the_daemons_are_dead_and_they_adopt_it(lab):
    hse, ue, client, server, capture, source = live(
        lab, {"ue-rekey-interval": 0})
    for daemon in hse, ue:
        daemon.kill()
        exchange(client, server)
    client.close()
    client = ue.net.connect()
    exchange(client, server)
    for daemon in hse, ue:
        contains(daemon.start().log, "sessions adopted: 1")
    for daemon in hse, ue:
        daemon.ctl("rekey", "--all")
        equal(exchange(client, server).session, source.session)
    equal(client.info()["key_id"], 3)
    equal(requests(capture.frames()), 1)
    hse.subscriber("disable", IMSI)
    fails(errno.ECONNRESET, client.recv)


@case
def a_restart_of_either_daemon_keeps_sockets_and_sessions(lab):
    hse, ue, client, server, capture, source = live(lab)
    for daemon in hse, ue:
        daemon.stop()
        daemon.start()
        server.send(b"downlink first", source)
        equal(client.recv(), b"downlink first")
        equal(exchange(client, server).session, source.session)
    equal(requests(capture.frames()), 1)


@case
def a_clean_reboot_needs_no_handshake_and_reuses_no_counter(lab):
    hse, ue, client, server, capture, source = live(lab)
    frames = []
    for _ in range(2):
        hse.ctl("rekey", "--all")
        exchange(client, server)
        frames += capture.frames()
        for daemon in hse, ue:
            daemon.stop()
            equal(os.stat(saved(daemon)).st_mode & 0o077, 0)
        reboot(lab, hse, ue)
        assert not os.path.exists(saved(hse)) and not os.path.exists(saved(ue))
        capture = hse.net.capture()
        client, server = ue.net.connect(), hse.net.bind()
        equal(exchange(client, server).session, source.session)
    frames += capture.frames()
    equal(requests(frames), 1)
    for up in True, False:
        equal([f.counter for f in frames if f.user and f.up == up],
              [1, 2, 3, 4, 5])
        control = [f.counter for f in frames if not f.user and f.up == up]
        equal(control, sorted(set(control)))
        equal(len(control), 3)
    equal([(s["user_plane"]["rx_top"], s["key_id"])
           for s in hse.sessions() + ue.sessions()], [(5, 3)] * 2)


@case
def saved_state_is_used_once(lab):
    hse, ue, client, server, _, source = live(lab)
    ue.stop()
    stale = read(saved(ue), "rb")
    ue.start()
    assert not os.path.exists(saved(ue))
    equal(exchange(client, server).session, source.session)

    # A file never overrides the kernel's counters, which have moved on.
    ue.kill()
    write(saved(ue), stale)
    ue.start()
    equal(ue.sessions()[0]["user_plane"]["tx_last"], 2)

    power_cut(lab, ue, hse)
    equal(ue.sessions(), [])
    assert exchange(ue.net.connect(), server).session != source.session


@case
def damaged_state_is_reported_kept_and_not_used(lab):
    def flip(data, at):
        return data[:at] + bytes([data[at] ^ 2]) + data[at + 1:]

    hse, ue, client, server, _, source = live(lab)
    for daemon, damage, cause in [
            (ue, lambda data: flip(data, len(data) // 2), "is damaged"),
            (ue, lambda data: flip(data, 9), "later version"),
            (ue, lambda data: b"", "is not a file of saved sessions"),
            (hse, lambda data: data[:-1], "is damaged")]:
        daemon.stop()
        data = damage(read(saved(daemon), "rb"))
        write(saved(daemon), data)
        line, = daemon.start().lines(cause)
        kept = line.split("keeping it as ")[1].split()[0]
        equal(read(kept, "rb"), data)
        equal(daemon.sessions(), [])
        if daemon is ue:
            before, source = source, exchange(client, server)
            assert source.session != before.session


@case
def state_that_cannot_even_be_read_does_not_keep_a_ue_down(lab):
    _, ue, client, server, _, _ = live(lab)
    for path in saved(ue), f"{ue.state}/ue.wrap":
        ue.stop()
        os.remove(path)
        os.symlink(path, path)
        contains(ue.start().lines("keeping it as")[0], path)
        equal(ue.sessions(), [])
        exchange(client, server)


@case
def a_ue_waits_for_its_hses_name_and_then_keeps_the_address(lab):
    hse, ue, client, server, _, _ = live(lab)
    address, port = ue.settings["hse"].rsplit(":", 1)
    hosts = lab.path("hosts")
    write(hosts, "")
    ue.stop()
    ue.settings["hse"] = f"hse.invalid:{port}"
    ue.net.run("mount", "--bind", hosts, "/etc/hosts")
    try:
        ue.spawn().wait_log('cannot resolve "hse.invalid"')
        ue.net.run("bestd", "-c", ue.config, "--check", status=1)
        write(hosts, f"{address} hse.invalid\n")
        ue.wait_log("ready")
        for text in "192.0.2.99 hse.invalid\n", "":
            write(hosts, text)
            ue.reload()
            exchange(client, server)
    finally:
        ue.net.run("umount", "/etc/hosts")


@case
def a_ue_recovers_from_a_power_cut_at_the_hse(lab):
    hse, ue, client, _, _, _ = live(lab)
    client.set(BEST_RECVERR, 1)
    power_cut(lab, hse, ue)
    server = hse.net.bind()
    client.send(b"refused")
    ue.wait_log("is up", 2)
    assert client.ready(select.POLLERR, 0)
    contains(client.error(), "it has lost the session")
    exchange(client, server)
    equal(hse.lines("resynchronised"), [])


@case
def both_sides_recover_from_a_power_cut(lab):
    hse, ue, _, _, _, _ = live(lab)
    for daemon in hse, ue:
        daemon.kill()
    reboot(lab, hse, ue)
    equal(hse.sessions() + ue.sessions(), [])
    capture = hse.net.capture()
    exchange(ue.net.connect(), hse.net.bind())

    # Both SQNs were on disk, so there is nothing to resynchronise.
    equal([frame.user for frame in capture.frames()],
          [False, False, True, True])


def impair(daemons, *how):
    for daemon in daemons:
        daemon.net.run("tc", "qdisc", "add", "dev", "air", "root", "netem",
                       "limit", 100000, *how)


def drain(socket, into):
    try:
        while True:
            into.append(int(socket.raw.recv(16, _socket.MSG_DONTWAIT)))
    except BlockingIOError:
        return len(into)


@case
def a_hundred_key_changes_under_traffic_lose_nothing(lab):
    hse, ue, client, server, capture, source = live(
        lab, {"ue-rekey-interval": 0})

    # Frames under the old key are in flight, and some are overtaken.
    impair((hse, ue), "delay", "15ms", "15ms")
    sent, up, down = 0, [], []

    def flow_until(condition, what):
        nonlocal sent
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            assert time.monotonic() < deadline, f"no {what}"
            client.send(b"%d" % sent)
            server.send(b"%d" % sent, source)
            sent += 1
            drain(server, up)
            drain(client, down)
            time.sleep(0.004)

    for daemon in (hse, ue) * 50:
        old = client.info()["key_id"]
        command = daemon.net.spawn("bestctl", "rekey", "--all", "--no-wait")
        flow_until(lambda: client.info()["key_id"] != old, "key change")
        first = sent
        flow_until(lambda: first in up, "data under the new key")
        equal(command.wait(), 0)
    wait_for(lambda: drain(server, up) + drain(client, down) >= 2 * sent,
             "rest of the datagrams", 5)
    assert sorted(up) == sorted(down) == list(range(sent))
    exchange(client, server)

    frames = capture.frames()
    keys = [frame.key_id for frame in frames if frame.user and frame.up]
    assert sum(a != b for a, b in zip(keys, keys[1:])) >= 100
    equal(requests(frames), 1)
    print(f"# {sent} datagrams each way")


@case
def a_session_comes_up_with_30_percent_loss_and_2_s_of_delay(lab):
    hse, ue = lab.pair(ue={"retry": "20ms"}, veth=True)
    for net, address in (hse.net, UE_IP), (ue.net, HSE_IP):
        net.ip("link set air address 02:00:00:00:00:01",
               f"neighbour replace {address} lladdr 02:00:00:00:00:01 dev air")
    impair((hse, ue), "delay", "2s", "loss", "30%")
    server, client = hse.net.bind(), ue.net.socket()
    client.begin_connect(SERVICE)
    client.end_connect(60)
    for number in range(60):
        client.send(b"%d" % number)
    data, source = server.recvfrom()
    for number in range(60):
        server.send(b"%d" % number, source)
    up, down = [int(data)], [int(client.recv())]
    drain(server, up)
    assert len(set(up)) == len(up) < 60 and down[0] < 60, (up, down)

    # Every repeat of the Request was answered from the first vector.
    equal(len(hse.sessions()), 1)
    contains(hse.subscriber("list").out, "sqn=000000000020")


main()
