#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Both daemons bring sessions up: addresses, algorithms and key agreements."""

import errno
import os

from lib.harness import (
    HSE_IP, HSE_IP6, IMSI, K, NONE, OPC, PORT, PREFERRED, SERVICE, UE_IP,
    UE_IP6, Hse, Ue, case, contains, equal, exchange, fails, main, wait_for,
    write)

CIPHERS = "eea0 gea4 uea1 uea2 eea1 eea2 eea3 nea1 nea2 nea3"
INTEGRITY = "uia1 uia2 eia1 eia2 eia3 nia1 nia2 nia3"
SECRET = b"a reading that is nobody else's business"

# The MSIN in BCD, as a SUCI has it, and as the IMSI TLV has it.
MSIN = bytes.fromhex("1032547698")


def use(hse, ue, server, **options):
    """Passes data in a new session, and returns the HSE's view of it."""
    source = exchange(ue.net.connect(**options), server, SECRET)
    equal(source.peer, IMSI)
    return hse.sessions("--handle", source.session)[0]


@case
def the_minimal_configurations_work_with_an_imported_subscriber(lab):
    net = lab.net()
    hse = Hse(net).start()
    hse.subscriber("import", write(lab.path("sims.csv"),
                                   f"imsi,k,opc\n{IMSI},{K},{OPC}\n"))
    ue = Ue(net).start()
    session = use(hse, ue, net.bind())
    equal((session["cipher"], session["integrity"]), ("eea2", "eia2"))
    for daemon in hse, ue:
        daemon.stop()
        equal(daemon.lines("warning") + daemon.lines("error"), [])
        assert K not in daemon.log and OPC not in daemon.log


@case
def one_hse_serves_ipv6_and_ipv4(lab):
    home, device = lab.linked()
    hse = Hse(home, {"listen": f"[::]:{PORT}"}).add().start()
    server = home.bind()
    for address, source in (HSE_IP6, f"[{UE_IP6}]:"), (HSE_IP, f"{UE_IP}:"):
        ue = Ue(device, {"hse": address}).start()
        contains(use(hse, ue, server)["remote"], source)
        ue.stop()


@case
def many_ues_connect_at_once(lab):
    home = lab.net()
    hse = Hse(home, {"listen": "0.0.0.0"})
    cards = [{"imsi": f"00101{n:010}", "k": os.urandom(16).hex()}
             for n in range(12)]
    hse.subscriber("import", "-", input="imsi,k,opc\n" + "".join(
        f"{card['imsi']},{card['k']},{OPC}\n" for card in cards))
    server = hse.start().net.bind()
    ues = []
    for n, card in enumerate(cards):
        device = lab.net()
        home.link(device, [f"192.0.2.{4 * n + 1}/30"],
                  [f"192.0.2.{4 * n + 2}/30"], f"air{n}")
        ues.append(Ue(device, {"hse": f"192.0.2.{4 * n + 1}"},
                      card=card).spawn())
    clients = []
    for ue in ues:
        ue.wait_log("ready")
        # 144 sessions in all need session IDs of two octets.
        clients += [(ue.net.socket(), f"{ue.card['imsi']} {n}".encode())
                    for n in range(12)]
    for client, _ in clients:
        client.begin_connect(SERVICE)
    for client, name in clients:
        client.end_connect()
        equal(exchange(client, server, name).peer.encode(), name.split()[0])
    equal(len({session["session_id"] for session in hse.sessions()}), 144)


@case
def one_ue_keeps_concurrent_sessions_apart(lab):
    hse, ue = lab.pair(hse_sections={"service alarms": {}})
    meters, alarms = hse.net.bind(), hse.net.bind("alarms")
    pairs = [(ue.net.connect(), meters), (ue.net.connect(), meters),
             (ue.net.connect("alarms"), alarms)]
    handles = [exchange(*pair, b"%d" % n).session
               for n, pair in enumerate(pairs)]
    equal(len(set(handles)), 3)
    hse.ctl("terminate", "--handle", handles[0])
    fails(errno.ECONNRESET, pairs[0][0].recv)
    equal([exchange(*pair).session for pair in pairs[1:]], handles[1:])


@case
def every_cipher_and_integrity_algorithm_carries_data(lab):
    hse, ue = lab.pair(ue={"ciphers": CIPHERS, "integrity": INTEGRITY})
    server, capture = hse.net.bind(), hse.net.capture("lo")
    for cipher, integrity in zip(CIPHERS.split(), INTEGRITY.split() * 2):
        hse.settings.update(ciphers=cipher, integrity=integrity)
        hse.reload()
        session = use(hse, ue, server, confidentiality=PREFERRED)
        equal((session["cipher"], session["integrity"]), (cipher, integrity))
        equal([SECRET in frame.octets for frame in capture.frames()
               if frame.user], [cipher == "eea0"] * 2)


@case
def the_hse_chooses_by_its_own_order(lab):
    hse, ue = lab.pair(
        {"ciphers": "gea4 eea3 eea1", "integrity": "uia1 nia3 eia2",
         "key-agreements": "psk eps 5g"},
        {"ciphers": "eea1 eea3", "integrity": "eia2 nia3"})
    session = use(hse, ue, hse.net.bind())
    equal([session[name] for name in ("cipher", "integrity", "key_agreement")],
          ["eea3", "nia3", "eps"])


@case
def every_mac_and_length_size_has_its_overhead(lab):
    hse, ue = lab.pair()
    server, capture = hse.net.bind(), hse.net.capture("lo")
    for mac, length in (4, 0), (8, 1), (12, 2), (16, 3), (4, 4):
        hse.settings.update({"mac-octets": mac, "length-octets": length})
        hse.reload()
        equal(use(hse, ue, server)["mac_octets"], mac)
        up, _ = [frame for frame in capture.frames() if frame.user]
        equal(len(up.octets) - len(SECRET), 3 + length + mac)


@case
def every_key_agreement_makes_and_changes_keys(lab):
    key = os.urandom(32).hex()
    psk = write(lab.path("psk.conf"), f"[psk]\nid = factory\nkey = {key}\n")
    hse, ue = lab.pair({"id": "0a0b0c0d", "confirm": "yes"},
                       {"key-agreements": "5g eps umts psk", "psk": psk})
    hse.subscriber("psk-add", IMSI, "factory", input=key)
    server = hse.net.bind()
    for name in "umts", "eps", "5g-aka", "eap-aka-prime", "psk":
        five = name in ("5g-aka", "eap-aka-prime")
        hse.settings.update({"key-agreements": "5g" if five else name,
                             "5g-method": name if five else None})
        hse.reload()
        client = ue.net.connect()
        handle = exchange(client, server).session
        hse.ctl("rekey", "--handle", handle)
        equal(exchange(client, server).session, handle)
        session, = hse.sessions("--handle", handle)
        equal((session["key_agreement"], session["key_id"]), (name, 2))


@case
def a_concealed_imsi_never_crosses_the_air(lab):
    hse, ue = lab.pair(ue={"key-agreements": "5g"})
    server, capture = hse.net.bind(), hse.net.capture("lo")
    for number, scheme in enumerate(("null", "a", "b")):
        ue.card["suci-scheme"] = scheme
        if number:
            path = lab.path(f"suci.{scheme}")
            made = hse.subscriber("suci-keygen", path, "--scheme", scheme,
                                  "--id", number).out
            ue.card.update(line.split(" = ") for line in made.splitlines()
                           if " = " in line)
            hse.settings["suci-keys"] = path
            hse.reload()
        ue.write()
        equal(use(hse, ue, server)["key_agreement"], "5g-aka")
        air = b"".join(frame.octets for frame in capture.frames())
        equal(MSIN in air, scheme == "null")
        assert IMSI[5:].encode() not in air


@case
def a_tuak_card_works(lab):
    net = lab.net()
    hse = Hse(net, {"confirm": "yes", "key-agreements": "eps"})
    ue = Ue(net, card={"algorithm": "tuak", "k": K + OPC, "opc": None,
                       "topc": OPC + K, "res-bits": 128})
    hse.subscriber("add", "--keys", ue.usim)
    contains(hse.subscriber("list").out, "tuak")
    use(hse.start(), ue.start(), net.bind())


@case
def every_form_of_serving_network_gives_equal_keys(lab):
    hse, ue = lab.pair()
    server, capture = hse.net.bind(), hse.net.capture("lo")
    for plmn, octets in (("001-01", "00f110"), ("001-001", "001100"),
                         ("310-410", "130014"), ("460-00", "64f000")):
        ue.settings["serving-network"] = plmn
        ue.reload()
        exchange(ue.net.connect(), server)
        contains(capture.frames()[0].octets.hex(), "0b03" + octets)


@case
def a_card_that_is_ahead_resynchronises_in_one_round(lab):
    net = lab.net()
    ue, server = Ue(net, {"reject-wait": 0}).start(), net.bind()
    capture = net.capture("lo")
    for sqn in "0b604a81eca8", "f1e8a523a36d":
        for stored, starts in (sqn, 1), ("000000000000", 2):
            hse = Hse(net).add(IMSI, "--sqn", stored).start()
            capture.frames()
            exchange(ue.net.connect(), server)
            equal(sum(not frame.up and not frame.user
                      for frame in capture.frames()), starts)
            hse.stop()


@case
def only_a_socket_that_asks_runs_unencrypted(lab):
    hse, ue = lab.pair(ue={"reject-wait": 0, "retry": "100ms"})
    server = hse.net.bind()
    equal(use(hse, ue, server, confidentiality=NONE)["cipher"], "eea0")
    equal(use(hse, ue, server, confidentiality=PREFERRED)["cipher"], "eea2")
    client = ue.net.connect()
    exchange(client, server)

    hse.settings["no-cipher-networks"] = "262 001-01"
    hse.reload()
    fails(errno.ECONNRESET, client.recv)
    wait_for(lambda: [s["cipher"] for s in hse.sessions()] == ["eea0"],
             "end of the encrypted sessions")
    contains(str(fails(errno.EPROTONOSUPPORT, ue.net.connect)),
             "will not encrypt")
    equal(use(hse, ue, server, confidentiality=PREFERRED)["cipher"], "eea0")
    for plmn, cipher in ("262-02", "eea0"), ("001-011", "eea2"):
        ue.settings["serving-network"] = plmn
        ue.reload()
        equal(use(hse, ue, server, confidentiality=PREFERRED)["cipher"],
              cipher)


main()
