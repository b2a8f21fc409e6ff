#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Key agreement only: bestctl psk, and who may have a key."""

import json

import _socket

from lib.enterprise import start, trio
from lib.harness import (IMSI, NOBODY, SERVICE, TIMEOUT, case, contains, equal,
                         main, wait_for)
from lib.peer import keys, tlv
from lib.rigs import UeRig

METERS = f"service {SERVICE}"
GROUP = 4242


def psk(net, *words, user=None, status=0):
    return net.run("bestctl", "psk", *words, user=user, status=status)


def psk_in_group(net, *words):
    return net.spawn("setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}",
                     f"--groups=1,{GROUP}", net.lab.public_copy("bestctl"),
                     "psk", *words, input="")


def agree(rig, request=None):
    """Plays the HSE, and returns the line that bestctl should print."""
    hse = rig.answer(request or rig.link.receive())
    equal(dict(hse.asked)[tlv.UE_CONFIG][1], 0x80)
    config = bytearray(hse.service.encode())
    config[2] = 0
    hse.tlvs = tlv.replaced(hse.tlvs, tlv.SERVICE_CONFIG, bytes(config))
    rig.link.send(hse.make_start())
    hse.expect_confirmation()
    autn = hse.card.autn(rig.who.sqn, b"\x80\0")
    root, freshness, _ = keys.by_aka("eps", hse.card, autn, hse.plmn)
    intermediate = keys.kdf(root, 0x60, b"", freshness, b"\3")
    key = keys.kdf(intermediate, 0x61, SERVICE.encode())
    return f"{IMSI}-{freshness.hex()} {key.hex()}\n"


def printed(process):
    equal((process.wait(), process.err), (0, ""))
    return process.out


@case
def the_ue_gives_each_permitted_user_a_key(lab):
    rig = UeRig(lab, reject_wait=0, confirm_delay=60)
    net, ue = rig.net, rig.daemon
    contains(psk(net, SERVICE, user=NOBODY, status=1).err, "psk-users")

    # The handshake outlives the one who asked, and so does its key.
    asker = net.spawn("bestctl", "psk", SERVICE, input="")
    request = rig.link.receive()
    asker.kill()
    first = agree(rig, request)
    ue.sections[METERS] = {"psk-groups": GROUP, "users": NOBODY}
    ue.stop()
    ue.start()
    equal(json.loads(psk(net, "--json", SERVICE).out),
          dict(zip(("identity", "psk"), first.split())))

    psk(net, SERVICE, user=NOBODY, status=1)
    asker = psk_in_group(net, SERVICE)
    line = agree(rig)
    equal(printed(asker), line)
    asker = net.spawn("bestctl", "psk", "--fresh", SERVICE, input="")
    line = agree(rig)
    equal(printed(asker), line)
    equal(psk(net, SERVICE).out, line)
    assert line.split()[1] not in ue.log

    # A key that is too old is not given out, even if no other can be had.
    rig.configure(psk_lifetime="1ms")
    asker = net.spawn("bestctl", "psk", SERVICE, input="")
    rig.link.send(rig.link.receive().rejected(tlv.HSE_INCOMPATIBLE))
    equal((asker.wait(), asker.out), (1, ""))
    contains(asker.err, "service")


@case
def stock_dtls_peers_connect_with_the_key(lab):
    hse, eas, ue = trio(lab, eas={"socket": "run/eas.sock"})
    net, at_eas = ue.net, ("--socket", lab.path("run/eas.sock"))
    ue.sections[METERS]["psk-users"] = NOBODY
    eas.sections[METERS] |= {"psk-groups": GROUP, "users": NOBODY}
    start(hse, eas, ue)
    identity, key = psk(net, SERVICE, user=NOBODY).out.split()
    contains(psk(net, *at_eas, SERVICE, identity, user=NOBODY, status=1).err,
             "psk-users")
    found = printed(psk_in_group(net, *at_eas, SERVICE, identity)).split()

    server = net.spawn("openssl", "s_server", "-dtls", "-nocert", "-accept",
                       "127.0.0.1:5684", "-psk_identity", found[0],
                       "-psk", found[1])
    wait_for(lambda: "ACCEPT" in server.out, "DTLS server")
    client = net.spawn("openssl", "s_client", "-dtls", "-connect",
                       "127.0.0.1:5684", "-psk_identity", identity,
                       "-psk", key)
    client.feed(b"1234.5kWh\n")
    wait_for(lambda: "1234.5kWh" in server.out, "reading over DTLS")
    contains(server.out, "PSK-")
    assert "PSK warning" not in server.out

    # An EAS that has forgotten the key fetches it, but only a real one.
    eas.kill()
    eas.settings["socket"] = None
    eas.sections[METERS]["deliver"] = "udp:127.0.0.1:7000"
    start(eas)
    equal(psk(net, SERVICE, identity).out.split(), [identity, key])
    other = identity[:-1] + ("1" if identity[-1] == "0" else "0")
    equal(psk(net, SERVICE, other, status=1).out, "")

    # The same service carries data from end to end, to a UDP server.
    udp = net.keep(_socket.socket, _socket.AF_INET, _socket.SOCK_DGRAM)
    udp.bind(("127.0.0.1", 7000))
    udp.settimeout(TIMEOUT)
    meter = net.connect()
    meter.send(b"up")
    data, flow = udp.recvfrom(100)
    udp.sendto(b"down", flow)
    equal((data, meter.recv()), (b"up", b"down"))
    equal([(f["role"], f["address"], f["peer"]) for f in json.loads(
        net.run("bestctl", "flows", "--json").out)["flows"]],
        [("eas", f"127.0.0.1:{flow[1]}", IMSI)])


main()
