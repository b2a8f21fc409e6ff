#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The demonstration, the examples, bestcat and bestctl."""

import os

from lib.harness import (
    HSE_IP, IMSI, NOBODY, PORT, SERVICE, UE_IP, case, contains, equal, exchange,
    main, read, wait_for)

ROOT = os.environ["BEST_ROOT"]


def serve(net, *options, input="", service=SERVICE):
    """Returns a "bestcat -l" that has bound and is waiting."""
    server = net.spawn("bestcat", "-l", *options, service, input=input)
    wait_for(lambda: "poll" in read(f"/proc/{server.pid}/wchan"), "server")
    return server


@case
def the_demonstration_and_its_examples_work(lab):
    demo = lab.net().run(f"{ROOT}/tools/demo/main.sh", timeout=90)
    contains(demo.out, f"{IMSI} sent 1234.5kWh")
    contains(demo.out, "Every result was as it should be.")
    equal(demo.err, "")


@case
def bestcat_keeps_lines_whole_and_in_order(lab):
    net = lab.pair()[0].net
    server = serve(net, "--echo")

    # As with UDP, a longer burst could overflow a receive buffer.
    text = "one\n\n  two\r\n\0\n" + "".join(f"{n}\n" for n in range(100))
    client = net.run("bestcat", "-n105", "-w10", SERVICE, input=text + "end")
    equal(read(f"{client.base}.out", "rb").decode(), text + "end\n")
    equal(server.out, client.out)
    assert server.running()

    longest = "d" * net.connect().info()["mtu"]
    client = net.run("bestcat", "-n2", "-w10", SERVICE, status=1,
                     input=f"a\n{longest}b\n{'c' * 200000}\n{longest}\n")
    equal(client.out, f"a\n{longest}\n")
    equal([line.split(" (")[0] for line in client.err.splitlines()],
          [f"bestcat: cannot send line {n}: Message too long" for n in (2, 3)])

    equal(net.run("bestcat", SERVICE, input="hello\n").out, "hello\n")
    client = net.run("bestcat", "-n1", "-w0.05", SERVICE, status=1)
    contains(client.err, "only 0 of 1 datagrams arrived")


@case
def bestcat_serves_the_last_peer_and_names_it(lab):
    hse, ue = lab.pair()
    server = serve(hse.net, "--show-peer", "-n2", input=None)
    server.feed(b"early\n")
    first, second = ue.net.connect(), ue.net.connect()
    first.send(b"a\n999\tb\\\x1b\xff\xc3\xa9")
    equal(first.recv(), b"early")
    contains(hse.net.run("bestcat", "-l", SERVICE, status=1).err,
             "cannot bind meters: Address already in use (")
    second.send(b"")
    equal(server.wait(), 0)
    equal(server.out, f"{IMSI}\ta\\x0a999\\x09b\\x5c\\x1b\\xffé\n{IMSI}\t\n")

    server = serve(hse.net, "--share", input=None)
    for client in first, second:
        seen = server.out
        client.send(b"x")
        wait_for(lambda: server.out != seen, "line")
        server.feed(b"y\n")
        equal(client.recv(), b"y")
    assert serve(hse.net, "--share").running()


@case
def bestcat_outlives_a_refusal_but_not_the_end_of_its_session(lab):
    hse, ue = lab.pair(ue={"recovery-jitter": 0}, veth=True)
    server = hse.net.bind()
    client = ue.net.spawn("bestcat", SERVICE)
    client.feed(b"1\n")
    equal(server.recv(), b"1")
    hse.stop()
    os.unlink(f"{hse.state}/hse.sessions")
    hse.start()
    client.feed(b"2\n")
    wait_for(lambda: "was refused: Connection refused" in client.err, "report")
    ue.wait_log("is up", 2)
    client.feed(b"3\n")
    equal(server.recv(), b"3")
    hse.ctl("terminate", "--all")
    equal(client.wait(), 1)
    contains(client.err, "Connection reset by peer (")


@case
def bestcat_finds_a_moved_family(lab):
    lab.unload_module()
    net = lab.net()
    for argv in ["bestcat", SERVICE], ["bestctl"]:
        contains(net.run(*argv, status=1).err, "module is not loaded")
    lab.load_module("family=19")
    lab.defer(lab.unload_module)
    hse, _ = lab.pair()
    server = hse.net.bind()
    hse.net.run("bestcat", "-w0", SERVICE, input="moved\n")
    equal(server.recv(), b"moved")
    equal(hse.endpoint()["family"], 19)


@case
def wrong_usage_is_named(lab):
    net = lab.net()
    for command, cause in [
            ("bestcat", "name one service"),
            ("bestcat -w nan x", "not a number of seconds"),
            ("bestcat --echo x", "need -l"),
            ("bestcat --confidentiality off x", "known: required"),
            ("bestcat " + "x" * 96, "1 to 95 octets"),
            ("bestctl list", "known: show"),
            ("bestctl terminate --role hse", "needs --peer"),
            ("bestctl terminate --peer=", "--peer is empty"),
            ("bestctl rekey --all --json", "does not take --json"),
            ("bestctl --handle 4294967297", "not a session's handle")]:
        contains(net.run(*command.split(), status=2).err, cause)


@case
def bestctl_shows_nothing_without_an_endpoint(lab):
    net = lab.net()
    equal(net.run("bestctl").out, "")
    equal(net.status(), {"endpoints": [], "sessions": []})
    contains(net.run("bestctl", "terminate", "--all", status=1).err,
             "no session matches")
    contains(net.run("bestctl", user=NOBODY, status=1).err, "CAP_NET_ADMIN")


@case
def bestctl_shows_and_filters_sessions(lab):
    odd = 'gaz "é\\'
    hse, ue = lab.pair(veth=True, hse_sections={f"service {odd}": {}})
    source = exchange(ue.net.connect(), hse.net.bind(), b"12345")
    ue.net.connect(odd).send(b"nobody listens")

    status = hse.net.status()
    endpoint, = status["endpoints"]
    equal((endpoint["role"], endpoint["local"], endpoint["sessions"]),
          ("hse", [f"{HSE_IP}:{PORT}"], 2))
    equal({why: n for why, n in endpoint["drops"].items() if n},
          {"no_socket": 1})
    session, = hse.sessions("--handle", source.session)
    equal([session[name] for name in ("peer", "service", "state", "in_use")],
          [IMSI, SERVICE, "live", True])
    equal(session["counters"]["rx_octets"], 5 + 7)
    contains(session["remote"], f"{UE_IP}:")
    equal([s["service"] for s in hse.sessions("--service", odd)], [odd])
    equal(len(hse.sessions("--peer", IMSI)), 2)
    equal(hse.sessions("--peer", IMSI[:-1]), [])
    equal(ue.net.status("--role", "hse"), {"endpoints": [], "sessions": []})
    own, = ue.sessions("--service", SERVICE)
    equal((own["session_id"], own["key_id"], own["uid"], own["peer"]),
          (session["session_id"], session["key_id"], 0, None))

    view = hse.ctl().out
    for part in f"peer: {IMSI}", 'gaz "é\\x5c', "dropped: 1 no_socket":
        contains(view, part)


@case
def bestctl_says_why_a_command_was_not_done(lab):
    hse, ue = lab.pair()
    exchange(ue.net.connect(), hse.net.bind())
    ue.kill()
    contains(ue.ctl("terminate", "--all", status=1).err, "is not running")
    contains(hse.ctl("rekey", "--all", "--timeout=0.1", status=1).err,
             "no new keys yet")
    hse.ctl("terminate", "--all", "--no-wait")


main()
