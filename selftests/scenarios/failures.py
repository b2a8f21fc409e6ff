#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Each failure has its own errno and one line in the log."""

import errno
import os

from lib.harness import (
    IMSI, K, NOBODY, OPC, PORT, SERVICE, Hse, Ue, as_user, case, contains,
    equal, exchange, fails, main, write)

HASTY = {"reject-wait": 0, "retry": "300ms"}


def refused(ue, number, cause, service=SERVICE):
    before = len(ue.log)
    contains(str(fails(number, ue.net.connect, service)), cause)
    line, = ue.log[before:].splitlines()
    contains(line, cause)
    contains(line, f'"{service}"')


def logged_once(hse, *parts):
    line, = hse.wait_log(parts[0])
    for part in parts:
        contains(line, part)


@case
def a_wrong_key_is_named_on_both_sides(lab):
    hse, ue = lab.pair(ue=HASTY, card={"k": OPC})
    refused(ue, errno.EKEYREJECTED, "another K or OPc")
    logged_once(hse, "another key", IMSI)
    equal([s for s in hse.sessions() if s["state"] != "pending"], [])
    ue.card["k"] = K
    ue.write()
    exchange(ue.net.connect(), hse.net.bind())


@case
def an_unknown_imsi_or_service_is_named_on_both_sides(lab):
    hse, ue = lab.pair(ue={"reject-wait": 0})
    refused(ue, errno.ECONNREFUSED, "service is unknown", "gas")
    logged_once(hse, 'service "gas" is unknown', IMSI)
    fails(errno.EADDRNOTAVAIL, hse.net.bind, "gas")
    ue.card["imsi"] = "001019999999999"
    ue.write()
    refused(ue, errno.EACCES, "subscriber is unknown")
    logged_once(hse, "subscriber is unknown", "001019999999999")
    equal(hse.net.sessions(), [])


@case
def no_common_algorithm_or_key_is_named(lab):
    psk = write(lab.path("psk.conf"), f"[psk]\nid = lost\nkey = {K}\n")
    hse, ue = lab.pair(ue={"reject-wait": 0, "psk": psk})
    for name, value, number, cause in [
            ("ciphers", "gea4", errno.EPROTONOSUPPORT, "no algorithm"),
            ("integrity", "uia1", errno.EPROTONOSUPPORT, "no algorithm"),
            ("key-agreements", "umts", errno.EPROTONOSUPPORT, "no key agree"),
            ("key-agreements", "psk", errno.ENOKEY, "key that we named")]:
        ue.settings[name] = value
        ue.reload()
        refused(ue, number, cause)
        del ue.settings[name]
    equal(len(hse.lines("refused a Session Request")), 4)


@case
def no_agent_no_hse_and_no_sim_are_told_apart(lab):
    net = lab.net()
    contains(str(fails(errno.ENETDOWN, net.connect)), "bestd is not running")
    ue = Ue(net, {"connect-timeout": "1s", "retry": "100ms"}).start()
    capture = net.capture("lo")
    refused(ue, errno.ETIMEDOUT, f"no answer from the HSE at 127.0.0.1:{PORT}")
    requests = [frame.octets for frame in capture.frames()]
    assert 2 <= len(requests) <= 4 and len(set(requests)) == 1, requests
    os.unlink(ue.usim)
    refused(ue, errno.ENOMEDIUM, "no usable SIM")
    ue.kill()
    fails(errno.ENETDOWN, net.connect)


@case
def a_handshake_ends_when_bestd_does(lab):
    net = lab.net()
    ue = Ue(net)
    for end in ue.stop, ue.kill:
        ue.start()
        client = net.socket()
        client.begin_connect(SERVICE)
        end()
        fails(errno.ENETDOWN, client.end_connect)


@case
def a_bad_configuration_names_file_line_and_cause(lab):
    net = lab.net()
    for kind, name, value, cause in [
            (Hse, "ciphers", "eea2 eea9", 'unknown cipher "eea9" (known: '),
            (Hse, "plmn", "1-1", "not MCC-MNC"),
            (Hse, "listen", "127.0.0.1:70000", "from 1 to 65535"),
            (Hse, "mac-octets", "5", "known: "),
            (Ue, "integrity", "", "empty"),
            (Ue, "retrys", "9", "retrys"),
            (Ue, "users", "no-such-user", 'unknown user "no-such-user"')]:
        daemon = kind(net, {name: value}).spawn()
        equal(daemon.process.wait(), 1)
        line, = daemon.log.splitlines()
        number = list(daemon.settings).index(name) + 2
        contains(line, f"{daemon.config}:{number}: ")
        contains(line, cause)
        assert not os.path.exists(daemon.state)

    ue = Ue(net, card={"k": K[:-1]}).spawn()
    equal(ue.process.wait(), 1)
    contains(ue.log, f"{ue.usim}:3: ")
    assert K[:8] not in ue.log
    equal(net.status()["endpoints"], [])


@case
def a_second_daemon_does_not_disturb_the_first(lab):
    hse, ue = lab.pair()
    client, server = ue.net.connect(), hse.net.bind()
    handle = exchange(client, server).session
    for second in Hse(hse.net).spawn(), Ue(ue.net).spawn():
        equal(second.process.wait(), 1)
        contains(second.log, "another one is running")
    hse.ctl("rekey", "--all")
    equal(exchange(client, server).session, handle)


@case
def the_daemons_end_when_the_module_goes(lab):
    daemons = lab.pair()
    lab.unload_module()
    for daemon in daemons:
        equal(daemon.process.wait(), 1)
        contains(daemon.log, "module was unloaded")
        equal(daemon.spawn().process.wait(), 1)
        contains(daemon.log, "module is not loaded")


@case
def a_daemon_needs_privilege(lab):
    net = lab.net()
    for daemon in Hse(net), Ue(net):
        os.mkdir(daemon.state, 0o700)
        for path in daemon.state, daemon.config, getattr(daemon, "usim", None):
            if path:
                os.chown(path, NOBODY, NOBODY)
        contains(net.run(daemon.program, "-c", daemon.config, user=NOBODY,
                         status=1).err, "CAP_NET_ADMIN")


@case
def users_get_only_what_the_configuration_gives_them(lab):
    hse, ue = lab.pair(
        hse_sections={"service open": {"groups": NOBODY}},
        ue_sections={"service open": {"users": 1000}})
    client, server, other = (hse.net.socket() for _ in range(3))
    with as_user():
        fails(errno.EPERM, server.bind, SERVICE)
        server.bind("open")
        fails(errno.EPERM, other.connect, "open")
    with as_user(1000, 1000):
        client.connect("open")
    exchange(client, server)

    # By default anyone may connect, but not with another user's session.
    server, own = hse.net.bind(), ue.net.connect()
    source = exchange(own, server)
    own.close()
    server.send(b"for root", source)
    client = ue.net.run("bestcat", "-w0", SERVICE, input="hi\n", user=NOBODY)
    equal(client.out, "")
    assert server.recvfrom()[1].session != source.session
    equal(ue.net.connect().recv(), b"for root")


@case
def the_largest_configuration_is_applied(lab):
    names = [f"{n:095}" for n in range(255)]
    ids = " ".join(str(n) for n in range(5000, 5016))
    sections = {f"service {name}": {"users": ids, "groups": ids}
                for name in names}
    hse = Hse(lab.net(), sections=sections).start()
    server = hse.net.socket()
    with as_user(5016, 5016):
        fails(errno.EPERM, server.bind, names[-1])
    with as_user(5016, 5015):
        server.bind(names[-1])


main()
