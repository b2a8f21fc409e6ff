#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""GBA, GBA Push and AKMA in bestd, against peers that share no code with it."""

import json
from dataclasses import replace

from lib.device.card import AUTHENTICATE, EF_GBABP, Card
from lib.device.modem import Modem
from lib.harness import NOBODY, Ue, case, contains, equal, main, read, write
from lib.peer import keys, tlv
from lib.peer.bootstrapper import Bsf, base64
from lib.peer.hse import Hse
from lib.peer.session import PATIENCE, Link, Subscriber

NAF, HSE = "shop.example.org", "hse.example.org"
NAF_ID, HSE_ID = NAF.encode() + b"\1\0\0\0\2", HSE.encode() + b"\xff\0\0\0\1"
PUSH_PORT = 2948
GBA, AKMA = 0x20, 0x08


class Rig:
    def __init__(self, lab, gba_u=None, card=None, **settings):
        self.net, self.who = lab.net(), Subscriber()
        self.link = self.net.keep(Link)
        self.bsf = self.net.keep(Bsf, self.who, gba_u)
        self.ue = Ue(self.net, {
            "hse": self.link.address, "hse-name": HSE,
            "key-agreements": "gba akma", **settings
        }, {"gba": {"bsf": self.bsf.url,
                    "push-listen": f"127.0.0.1:{PUSH_PORT}"},
            "akma": {"kausf-file": lab.path("kausf")},
            f"naf {NAF}": {"users": NOBODY, "push": "yes"}}, card).start()

    def ctl(self, *words, **options):
        return self.net.run("bestctl", *words, **options)

    def bootstrap(self, *options):
        asking = self.net.spawn("bestctl", "naf-key", NAF, "--json", *options,
                                input="")
        self.bsf.bootstrap()
        equal(asking.wait(), 0)
        got, key = json.loads(asking.out), self.bsf.key(NAF_ID)
        assert 3500 < got.pop("lifetime_s") <= 3600
        equal(got, {"method": "gba", "identity": self.bsf.btid,
                    "key": key.hex(), "key_base64": base64(key)})

    def session(self, flag, name, key):
        """Like a pre-agreed key in all but its flag."""
        client = self.net.socket()
        client.begin_connect(f"meters{flag}")
        hse = Hse(self.link, replace(self.who, psk_id=name, psk=key),
                  self.link.receive(), method="psk")
        assert (tlv.HINT, bytes([flag]) + name) in hse.asked, hse.asked
        hse.tlvs = tlv.replaced(hse.tlvs, tlv.SERVICE_CONFIG,
                                hse.service.encode()[:7] + bytes([flag]))
        self.link.send(hse.make_start())
        hse.expect_confirmation()
        client.end_connect()
        client.send(b"42")
        hse.expect_data(b"42")


@case
def a_software_usim_gives_keys_by_every_method(lab):
    rig = Rig(lab, "sha256", {"gba-u": "sha256"})
    bsf, imsi, kausf = rig.bsf, rig.who.imsi, bytes(range(32))
    rig.bootstrap()
    write(lab.path("kausf"), f"imsi = {imsi}\nkausf = {kausf.hex()}\n")
    rig.session(GBA, bsf.btid.encode(), bsf.key(HSE_ID))
    tid = keys.kdf(kausf, 0x81, b"A-TID", imsi.encode())
    rig.session(
        AKMA, f"0.{tid.hex()}@5gc.mnc001.mcc001.3gppnetwork.org".encode(),
        keys.kdf(keys.kdf(kausf, 0x80, b"AKMA", imsi.encode()), 0x82, HSE_ID))

    contains(rig.ctl("naf-key", HSE, "ff00000001", status=1).err, "never leave")
    contains(rig.ctl("naf-key", HSE, user=NOBODY, status=1).err, f"[naf {HSE}]")

    rig.who.sqn = 0
    naf = rig.net.keep(Link, ("127.0.0.1", PUSH_PORT))
    naf.socket.settimeout(PATIENCE)
    naf.send(bsf.gpi(NAF_ID, b"p1"))
    answer = naf.socket.recv(100)
    equal(answer[:16], bsf.run.rand)
    bsf.resynchronise(answer[16:])
    gpi = bsf.gpi(NAF_ID, b"p2", b"USIM")
    naf.send(gpi[:-1])
    naf.send(gpi)
    equal(rig.ctl("gpi", "-", input=gpi.hex() + "\r\n").out, "repeated\n")
    rig.ue.kill()
    rig.ue.start()
    equal(rig.ctl("naf-key", NAF, "--base64", user=NOBODY).out,
          f"p2 {base64(bsf.key(NAF_ID))}\n")

    # The GPI has taken the place of the card's Ks.
    rig.who.sqn, tmpi = 0, bsf.tmpi
    rig.bootstrap("--method", "gba")
    equal(bsf.usernames, [bsf.impi, tmpi])


@case
def a_damaged_file_is_left_alone(lab):
    rig = Rig(lab)
    path = f"{rig.ue.state}/ue.gba"
    rig.ue.kill()
    write(path, "nonsense")
    rig.ue.start().wait_log("ue.gba: it is damaged")
    rig.bootstrap()
    rig.ue.stop()
    equal(read(path), "nonsense")


@case
def a_card_in_a_modem_keeps_ks_to_itself(lab):
    card = Card(services=[68], files={EF_GBABP: b"\xff" * 128})
    modem = Modem(lab.path("modem"), card, ())
    lab.sockets.append(modem)
    rig = Rig(lab, "sha1", usim=f"at:{modem.path}")
    rig.bootstrap()
    assert rig.bsf.btid.encode() in card.usim[EF_GBABP]
    assert rig.bsf.run.ck not in read(f"{rig.ue.state}/ue.gba", "rb")

    before = card.count(AUTHENTICATE)
    path = write(lab.path("gpi"), rig.bsf.gpi(NAF_ID, b"p1", b"ISIM"))
    contains(rig.ctl("gpi", path, status=1).err, 'this USIM is "USIM"')
    equal(card.count(AUTHENTICATE), before)


main()
