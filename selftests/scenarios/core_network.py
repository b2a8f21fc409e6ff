#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Sessions whose keys are in an HSS or a UDM, and not in the HSE."""

import errno
import signal

from lib.core import Emks, certificate
from lib.harness import (
    IMSI, Hse, Ue, case, contains, equal, exchange, fails, main, read, write)

HASTY = {"reject-wait": 0}

made = {}


def credentials(net):
    """One certificate serves all, since making it is slow under emulation."""
    if not made:
        paths = certificate(net, "emks.example", "hse.example", "127.0.0.3")
        made.update({name: read(path) for name, path in paths.items()})
    return {name: write(net.lab.path(name), text)
            for name, text in made.items()}


@case
def an_hss_serves_over_sctp_and_tls_until_it_freezes(lab):
    net, sctp = lab.net(), {"transport": "sctp"}
    tls = credentials(net)
    emks = Emks(net, settings={"tls": "yes", **sctp}, node=tls).add().start()
    hse = Hse(net, {"vectors": "s6a"}, {
        "diameter": {"identity": "hse.example", **tls},
        "s6a": {"peers": "emks.example@127.0.0.1", "timeout": "3s", **sctp}})
    ue = Ue(net, HASTY).spawn()
    hse.start().wait_log("connected to emks.example")
    ue.wait_log("ready")
    server, client = net.bind(), net.connect()
    equal(exchange(client, server).peer, IMSI)
    contains(net.run("cat", "/proc/net/sctp/assocs").out, " 5868 ")

    emks.process.signal(signal.SIGSTOP)
    waiting = net.socket()
    waiting.begin_connect("meters")
    exchange(client, server)
    fails(errno.EBUSY, waiting.end_connect)
    contains(hse.log, "emks.example did not answer in time")
    hse.stop()


@case
def a_udm_reveals_the_suci_and_chooses_the_method(lab):
    from lib.core.udm import Udm
    from lib.peer.keys import public_octets

    net = lab.net()
    tls = credentials(net)
    udm = Udm(net, tls)
    hse = Hse(net, {"vectors": "nudm"}, {"nudm": {"url": udm.url, **tls}})
    ue = Ue(net, HASTY, card={
        "suci-scheme": "a", "suci-key-id": 1,
        "suci-public-key": public_octets(udm.home_key).hex()}).spawn()
    hse.start()
    ue.wait_log("ready")
    server = net.bind()
    equal(exchange(net.connect(), server).peer, IMSI)

    udm.method, udm.sqn = "5g", 0
    equal(exchange(net.connect(), server).peer, IMSI)
    contains(hse.log, "resynchronised")
    equal([who[:4] for who, _ in udm.requests], ["suci", "suci", "imsi"])

    udm.sqn = 0
    udm.reply = lambda who, request: (503, {}) \
        if "resynchronizationInfo" in request else udm.vector(who, request)
    fails(errno.EBUSY, net.connect)
    contains(hse.log, "cannot resynchronise")

    hse.subscriber("add", IMSI, "--no-aka", "--disabled")
    udm.reply, udm.sqn = udm.vector, 1 << 20
    ue.kill()
    ue.start()
    fails(errno.EACCES, net.connect)


main()
