#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""bestd --probe and check-card, with a simulated card in a simulated modem."""

import fcntl
import os
import sys
import threading
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "scenarios"))

from lib.device import card as uicc  # noqa: E402
from lib.device.bench import case, has, main  # noqa: E402
from lib.device.card import AUTHENTICATE, IMSI, OPC, Card, tlv  # noqa: E402
from lib.device.modem import Silence  # noqa: E402

# TS 35.208, set 1, whose K and OPc the card has.
OP = "cdc202d5123e20f62b6d676ac72cb318"
KEY_A = bytes.fromhex("5a8d38864820197c3394b92613b20b91"
                      "633cbd897119273bf8e4a6f4eec0a650")
KEY_B = bytes.fromhex("0272da71976234ce833a6907425867b82e"
                      "074d44ef907dfb4b3e21c1c2256ebcd1")
CGLA, LOGICAL, BASIC = "+CCHO and +CGLA", "logical channel", "basic channel"
PIN = "73915"


def works(bench, modem, way):
    card = modem.card
    has(bench.probe(), f"IMSI: {IMSI}\n", f"ICCID: {uicc.ICCID}\n",
        f"{way}\n", "MNC length: 2\n", "262-01 (from the modem)")
    assert not card.count(AUTHENTICATE)
    assert uicc.EF_DIR in card.reads
    bench.add()
    has(bench.check(), "has the store's key")
    assert list(card.channels) == [0], "a channel was left open"
    assert modem.format == 0
    assert card.sqns == [0] * 32


def a_modem_works_with(bench, way, quirks):
    works(bench, bench.modem(Card(), *quirks.split()), way)


for quirk in ("no-echo", "bare", "long-handle", "no-crlf", "pieces", "stale",
              "no-quotes", "lower-case", "chatter", "no-crsm",
              "no-csim no-partial-aid",
              "bare long-handle no-crlf no-quotes lower-case chatter pieces"):
    case(a_modem_works_with, CGLA, quirk)
for quirk in ("no-ccho", "no-cgla no-crsm", "no-crsm no-partial-aid"):
    case(a_modem_works_with, LOGICAL, quirk)
case(a_modem_works_with, BASIC, "no-ccho no-csim-channel")


def a_card_works_with(bench, quirks):
    works(bench, bench.modem(Card(quirks=quirks.split())),
          BASIC if quirks == "one-channel" else CGLA)


for quirk in ("9f", "pieces", "6c", "91", "one-channel", "lax pieces"):
    case(a_card_works_with, quirk)


@case
def commands_are_20_ms_apart(bench):
    modem = bench.modem(Card())
    bench.probe()
    assert len(modem.gaps) > 10 and min(modem.gaps[1:]) >= 0.02, modem.gaps


@case
def settings_override_the_way_and_the_network(bench):
    modem = bench.modem(Card(imsi="310410123456789", mnc_digits=3))
    has(bench.probe(usim_access="csim", serving_network="460-00"), LOGICAL,
        "MNC length: 3", "460-00 (configured)")
    assert not [c for c in modem.commands if "CCHO" in c or "COPS" in c]
    modem.network = None
    has(bench.probe(usim_access="csim-basic"), BASIC, "310-410 (the home")
    modem.quirks.add("no-cgla")
    has(bench.probe(1, usim_access="cgla"), "AT+CGLA: the modem says ERROR")
    assert list(modem.card.channels) == [0]


@case
def each_fault_is_named(bench):
    has(bench.probe(1), "cannot open the modem", "No such file")
    has(bench.probe(1, usim="at:hse.conf"), "is not a serial port")
    modem = bench.modem(None)
    has(bench.probe(1), "no card is in the modem")
    modem.card, modem.fault = Card(aid=uicc.ISIM), 13
    has(bench.probe(1), "badly seated or faulty (+CME ERROR: 13)")
    modem.quirks.add("verbose")
    has(bench.probe(1), "badly seated or faulty (+CME ERROR: 13)")
    modem.fault = None
    has(bench.probe(1), "EF_DIR lists no USIM")
    modem.card = Card(files={uicc.EF_IMSI: b"\xff" * 9})
    has(bench.probe(1), "EF_IMSI holds no IMSI")
    modem.quirks |= {"no-ccho", "no-csim"}
    has(bench.probe(1), "AT+CCHO: the modem says", "AT+CSIM: the modem says")


@case
def a_port_that_is_dead_or_taken_is_named(bench):
    def ignore(command):
        raise Silence

    modem = bench.modem(Card())
    modem.before = ignore
    has(bench.probe(1, modem_timeout="200ms"), "no modem answers")
    fcntl.flock(modem.other_end, fcntl.LOCK_EX)
    has(bench.probe(1), "another program is using")


@case
def bad_settings_name_their_cause(bench):
    has(bench.probe(1, modem_speed=1234), "ue.conf:5", "unknown speed 1234")
    has(bench.probe(1, usim_access="crsm"), "known: auto cgla csim")
    has(bench.probe(1, pin='12"34'), "only a PIN of 4 to 8 digits")
    has(bench.probe(1, hse=None), 'needs "hse" or "non-ip"')
    has(bench.probe(1, non_ip="at:modem"), 'remove "hse"')
    has(bench.probe(1, hse=None, non_ip="modem"), "expected at:DEVICE")
    has(bench.probe(1, hse=None, non_ip="at:modem", max_frame=3000),
        "at most 2048")


@case
def the_probe_tries_non_ip(bench):
    modem = bench.modem(Card())
    has(bench.probe(hse=None, non_ip="at:modem"), "non-IP: context 1")
    modem.quirks.add("no-crtdcp")
    has(bench.probe(1, hse=None, non_ip="at:modem"), "non-IP: AT+CRTDCP")


def a_wrong_pin_is_tried_once_with(bench, quirks):
    card = bench.modem(Card(pin=PIN), *quirks.split()).card
    has(bench.probe(1), "needs its PIN, and no pin-file")
    said = bench.probe(1, pin="86420")
    has(said, "the PIN in pin-file is wrong")
    card.tries = 3
    said += bench.probe(1, pin="86420")
    has(said, "has failed before")
    said += bench.probe(pin=PIN)
    has(said, "pin-file is right", IMSI)
    card.reset()
    has(bench.probe(1, pin="86420"), "has failed before")
    assert card.pins == ["86420", PIN]
    said = said.replace(str(bench.dir), "")
    assert PIN not in said and "86420" not in said


for quirk in ("verbose", "no-cpinr", "no-cpinr no-csim"):
    case(a_wrong_pin_is_tried_once_with, quirk)


def a_crash_during_the_pin_leaves_the_counter_to_decide(bench, pin):
    def crash(command, reply):
        if "CPIN=" in command:
            process.kill()
            crashed.set()
        else:
            modem.write(reply)

    modem, crashed = bench.modem(Card(pin=PIN)), threading.Event()
    modem.finish = crash
    bench.configure(pin=pin)
    with modem.lock:
        process = bench.spawn("bestd", "-c", "ue.conf", "--probe")
    assert crashed.wait(30)
    process.wait()
    del modem.finish
    modem.reset()
    bench.probe(int(pin != PIN), pin=pin)
    assert modem.card.pins == [pin] * (2 if pin == PIN else 1)


for tried in (PIN, "0000"):
    case(a_crash_during_the_pin_leaves_the_counter_to_decide, tried)


@case
def no_pin_is_risked_on_the_last_try_or_without_a_record(bench):
    card = bench.modem(Card(pin=PIN), "no-cpinr").card
    card.tries = 1
    has(bench.probe(1, pin=PIN), "one more wrong PIN would block")
    card.tries = 0
    has(bench.probe(1, pin=PIN), "needs its PUK")
    card.tries = 3
    record = bench.dir / "ue/usim.pins"
    record.write_bytes(b"BESTPINS\0\2")
    has(bench.probe(1, pin=PIN), "usim.pins is damaged or from a later")
    os.unlink(record)
    os.mkdir(record)
    has(bench.probe(1, pin=PIN), "usim.pins")
    assert not card.pins


def private_card(*schemes, keys=((3, KEY_A), (4, KEY_B))):
    info = tlv(0xa0, *map(bytes, schemes)) + tlv(0xa1, *(
        tlv(0x80, bytes([number])) + tlv(0x81, key) for number, key in keys))
    return Card(services=[124], files={uicc.DF_5GS: {
        uicc.EF_SUCI_CALC_INFO: info.ljust(300, b"\xff"),
        uicc.EF_ROUTING: b"\x21\xf3\0\0"}})


@case
def the_suci_follows_the_cards_provisioning(bench):
    modem = bench.modem(Card())
    has(bench.probe(), "SUCI: not provisioned")
    modem.card = private_card((1, 1), (0, 0))
    has(bench.probe(), "profile A, key 3, routing indicator 123", "by bestd")
    modem.card = private_card((12, 1), (2, 5),
                              keys=[(1, KEY_A)] * 4 + [(4, KEY_B)])
    has(bench.probe(), "profile B, key 4")
    modem.card = Card(services=[124, 125], home_key=KEY_A)
    has(bench.probe(), "profile A, key 9", "computed by the card")


@case
def a_card_that_wants_privacy_never_falls_back_on_its_imsi(bench):
    modem = bench.modem(private_card((1, 3), (0, 0)))
    has(bench.probe(1), "no usable scheme and key")
    modem.card = private_card((2, 1))
    has(bench.probe(1), "home network key is invalid")
    modem.card = Card(services=[124, 125])
    has(bench.probe(1), "GET IDENTITY", "6985")
    has(bench.probe(key_agreements="eps"), "SUCI: not used")


@case
def check_card_tells_op_from_opc_and_spends_no_sqn(bench):
    card = bench.modem(Card()).card
    card.sqns[3] = 0x1203
    has(bench.check(status=1), f"no key for the card's IMSI, {IMSI}")
    bench.add(f"opc = {OP}")
    has(bench.check(status=1), "OP was taken for OPc")
    bench.add(f"op = {OPC}")
    has(bench.check(status=1), "another K, OPc", "that it was not OPc")
    bench.add(f"op = {OP}")
    before = bench.subscriber("list")
    card.reads.clear()
    has(bench.check(), "000000001203 on the card")
    assert card.reads.count(uicc.EF_IMSI) == 1, "the IMSI was read again"
    assert sum(card.sqns) == 0x1203 and bench.subscriber("list") == before


def a_swap_between_two_operations_is_noticed_with_aid(bench, aid):
    def swap(command):
        if command == "AT+CPIN?" and uicc.EF_IMSI in first.reads:
            modem.card = second

    first = Card()
    second = Card(imsi="001019999999999", k="11" * 16, aid=bytes.fromhex(aid))
    modem = bench.modem(first)
    modem.before = swap
    bench.add()
    has(bench.check(status=1), "the card has been swapped")


for other in (uicc.USIM.hex(), "a0000000871002ff49ff0589"):
    case(a_swap_between_two_operations_is_noticed_with_aid, other)


@case
def a_late_answer_is_not_taken_for_the_next_commands(bench):
    def delay(command, reply):
        if "COPS?" in command:
            modem.late = modem.spell("ERROR")
        else:
            modem.write(reply)

    modem = bench.modem(Card())
    modem.finish = delay
    has(bench.probe(modem_timeout=3), "AT+COPS: no answer", "AT+CCHC: OK")


main(8)
