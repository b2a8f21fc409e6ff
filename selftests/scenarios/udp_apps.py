#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Unchanged UDP applications, through "udp" on the UE and "deliver"."""

import errno
import os
import resource
import select
import signal

import _socket

from lib.harness import (IMSI, NOBODY, SERVICE, TIMEOUT, Ue, as_user, case,
                         contains, equal, exchange, fails, main, read,
                         wait_for)

LOCAL, SERVER = ("127.0.0.1", 5683), ("127.0.0.1", 7000)
METERS = f"service {SERVICE}"


class Udp:
    def __init__(self, net, address=("127.0.0.1", 0)):
        family = _socket.AF_INET6 if ":" in address[0] else _socket.AF_INET
        self.raw = net.keep(_socket.socket, family, _socket.SOCK_DGRAM)
        self.raw.bind(address)
        self.close = self.raw.close

    def send(self, data, to=LOCAL):
        self.raw.sendto(data, to)

    def ready(self, timeout=0):
        return bool(select.select([self.raw], [], [], timeout)[0])

    def recvfrom(self):
        assert self.ready(TIMEOUT), "no datagram"
        return self.raw.recvfrom(65536)

    def recv(self):
        return self.recvfrom()[0]


def ask(client, server, data=b"?", to=LOCAL):
    """Passes a datagram each way, and returns the flow's address."""
    client.send(data, to)
    found, flow = server.recvfrom()
    equal(found, data)
    server.send(b"re: " + data, flow)
    found, source = client.recvfrom()
    equal((found, source[:2]), (b"re: " + data, to))
    return flow


def mapped(lab, port=None, deliver=None, **options):
    hse, ue = lab.pair(
        ue_sections={METERS: {"udp": "127.0.0.1:5683", **(port or {})}},
        hse_sections={METERS: {"deliver": "udp:127.0.0.1:7000",
                               **(deliver or {})}}, **options)
    return hse, ue, Udp(hse.net, SERVER)


def dial(daemon):
    client = _socket.socket(_socket.AF_UNIX)
    daemon.net.lab.sockets.append(client)
    client.connect(f"/run/best/{daemon.role}-"
                   f"{os.fstat(daemon.net.fd).st_ino}.sock")
    client.settimeout(TIMEOUT)
    return client


def flows(daemon):
    """The words after "flow" of each line that the daemon's socket gives."""
    client = dial(daemon)
    client.send(b"best1 flows\n")
    *lines, last = b"".join(iter(lambda: client.recv(4096), b"")).decode(
    ).splitlines()
    equal(last, "ok")
    return [line.split()[1:] for line in lines]


def ports(daemon):
    return [int(flow[1].rsplit(":", 1)[1]) for flow in flows(daemon)]


def handles(daemon):
    return sorted(flow[2] for flow in flows(daemon))


@case
def clients_get_their_own_replies(lab):
    hse, ue, server = mapped(lab, {"udp-clients": 3})
    first, second = Udp(ue.net), Udp(ue.net)

    # Both handshakes are held up, and more is sent than may wait for them.
    hse.process.signal(signal.SIGSTOP)
    for number in range(65):
        first.send(b"%d" % number)
    second.send(b"")
    ue.wait_log("too many are waiting")
    hse.process.signal(signal.SIGCONT)
    arrived = [server.recvfrom() for _ in range(65)]
    one, two = arrived[0][1], dict(arrived)[b""]
    equal([data for data, flow in arrived if flow == one],
          [b"%d" % number for number in range(64)])
    Udp(hse.net).send(b"from a stranger", one)
    server.send(b"two", two)
    server.send(b"one", one)
    equal((first.recv(), second.recv()), (b"one", b"two"))
    contains(hse.ctl("flows").out, f"127.0.0.1:{one[1]}\t{IMSI}\t{SERVICE}\t")

    # One that left with its answer hands its session on.
    second.close()
    third = Udp(ue.net)
    equal(ask(third, server), two)
    equal(handles(ue), ["1", "2"])

    # One that left without does not, since the answer may still come.
    third.send(b"slow")
    equal(server.recv(), b"slow")
    third.close()
    fourth = Udp(ue.net)
    assert ask(fourth, server) not in (one, two)

    # With no room left it does after all, but a live one never.
    fifth, sixth = Udp(ue.net), Udp(ue.net)
    equal(ask(fifth, server), two)
    sixth.send(b"no room")
    ue.wait_log('all 3 "udp-clients" are busy')
    fourth.send(b"1" * 2000)
    ue.wait_log("exceeds the session's MTU")
    equal(ask(first, server), one)

    # A silent one gives way too.
    ue.sections[METERS]["udp-wait"] = "1ms"
    ue.reload()
    ask(sixth, server)
    equal(handles(ue), ["1", "2", "3"])


@case
def flows_survive_their_sessions(lab):
    hse, ue, server = mapped(lab, ue={"confirm-delay": 0, "renew-at": 256})
    client = Udp(ue.net)
    flow = ask(client, server)
    hse.ctl("terminate", "--all")
    equal(ask(client, server), flow)
    equal(handles(ue), ["2"])

    # The counters run low, and the UE replaces the session.
    for _ in range(8):
        for _ in range(32):
            client.send(b"")
        for _ in range(32):
            server.recv()
    wait_for(lambda: [s["handle"] for s in ue.sessions()] == [3], "renewal")
    server.send(b"to the old port", flow)
    equal(client.recv(), b"to the old port")

    # Now that nothing is going on, bestd sleeps with no timer.
    fds = f"/proc/{ue.process.pid}/fdinfo"
    timers = [text for name in os.listdir(fds)
              if "it_value" in (text := read(f"{fds}/{name}"))]
    assert timers and all("it_value: (0, 0)" in text for text in timers)

    # A failed handshake takes its datagrams along, and the next starts anew.
    hse.sections[METERS]["enabled"] = "no"
    ue.settings["reject-wait"] = 0
    ue.reload()
    hse.reload()
    ue.wait_log("the HSE terminated it", 2)
    client.send(b"refused")
    ue.wait_log("lost what")
    hse.sections[METERS]["enabled"] = "yes"
    hse.reload()
    ask(client, server)


@case
def flows_are_bounded_and_find_their_subscribers(lab):
    hse, ue, server = mapped(lab, deliver={"deliver-flows": 2}, veth=True)
    net, other = lab.net(), "001010000000002"
    hse.net.link(net, ["198.51.100.1/24"], ["198.51.100.2/24"], "air2")
    net.ip("route add default via 198.51.100.1")
    hse.add(other)
    Ue(net, {"hse": ue.settings["hse"]}, card={"imsi": other}).start()
    first, second, third = ue.net.connect(), net.connect(), ue.net.connect()
    found = []
    for client in first, second, first, third:
        client.send(b"up")
        found.append(server.recvfrom()[1])
        server.send(b"down", found[-1])
        equal(client.recv(), b"down")
        if client is second:
            equal([flow[4] for flow in flows(hse)], [IMSI, other])
    equal(found[0], found[2])
    equal(ports(hse), [found[0][1], found[3][1]])

    # The hard limit on files counts, and the soft one is raised.
    resource.prlimit(hse.process.pid, resource.RLIMIT_NOFILE, (50, 80))
    hse.sections[METERS] |= {"deliver-flows": 100, "deliver-idle": "300ms"}
    hse.reload()
    contains(hse.log, "room for 40 flows, not 100")
    wait_for(lambda: not flows(hse), "expiry")

    # Only root sees who is there, and no user can keep others out.
    with as_user():
        client = dial(hse)
        client.send(b"best1 flows\n")
        contains(client.recv(100), b"error EPERM")
        equal(client.recv(100), b"")
        for _ in range(17):
            client = dial(hse)
        contains(client.recv(100), b"error EUSERS")
    with as_user(NOBODY - 1):
        client = dial(hse)
        client.send(b"best1 flows\n")
        contains(client.recv(100), b"error EPERM")
    equal(flows(hse), [])


@case
def a_reload_is_all_or_nothing(lab):
    hse, ue, server = mapped(lab)
    client, server6 = Udp(ue.net), Udp(hse.net, ("::1", 7001))
    flow = ask(client, server)
    hse.sections["service own"] = {"users": NOBODY}
    hse.reload()
    own = hse.net.socket()
    with as_user():
        own.bind("own")

    # The last mapping fails, and not even the new rule for "own" takes hold.
    hse.sections = {"service new": {"deliver": "udp:[::1]:7001"},
                    "service own": {"deliver": "udp:[::1]:7001"}}
    contains(hse.reload("stay in force"), "[service own]: cannot deliver")
    fails(errno.EADDRNOTAVAIL, hse.net.bind, "new")
    exchange(ue.net.connect("own"), own)
    ue.sections = {"service new": {"udp": "0.0.0.0:5684"},
                   METERS: {"udp": "127.0.0.1:7000"}}
    contains(ue.reload("stay in force"), "127.0.0.1:7000: Address already")
    Udp(ue.net, ("127.0.0.1", 5684)).close()
    equal(ask(client, server), flow)

    del hse.sections["service own"]
    hse.sections[METERS] = {"deliver": "udp:127.0.0.1:7000"}
    hse.sections["service newer"] = {"deliver": "udp:127.0.0.1:7002"}
    ue.sections[METERS] = {"udp": "127.0.0.1:5683"}
    hse.reload()
    ue.reload()
    equal(len(ue.lines("0.0.0.0:5684 is not a loopback address")), 1)
    equal(len(ue.lines("not a loopback address")), 1)
    ask(client, server6, to=("127.0.0.9", 5684))
    equal(ask(client, server), flow)

    # A port goes to another service, and a service to another server.
    ue.sections = {"service new": {"udp": "127.0.0.1:5683"},
                   METERS: {"udp": "[::1]:5683"}}
    hse.sections = {"service new": {"deliver": "udp:127.0.0.1:7000"},
                    METERS: {}}
    hse.reload()
    ue.reload()
    ask(client, server)
    equal([flow[0] for flow in flows(hse)], ["new"])
    ask(Udp(ue.net, ("::1", 0)), hse.net.bind(), to=("::1", 5683))
    Udp(ue.net, ("127.0.0.1", 5684))


@case
def only_a_socket_that_was_asked_for_is_needed(lab):
    os.chmod(lab.dir, 0o1777)
    ue = Ue(lab.net(), {"socket": "ue.sock"}).spawn()
    equal(ue.process.wait(), 1)
    contains(ue.log, f"other users can write to {lab.dir}")
    ue.settings["socket"] = None
    os.makedirs("/run/best", exist_ok=True)
    os.chmod("/run/best", 0o777)
    lab.defer(lambda: os.chmod("/run/best", 0o755))
    contains(ue.start().log, "going on without a local socket")
    ue.settings["socket"] = "none"
    contains(ue.reload("stay in force"), '"socket" needs a restart')


main()
