#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Uses best-subscriber as an operator would."""

import contextlib
import gzip
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "scenarios"))

from lib import tap  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("BEST_SHARED", ROOT.parent / "shared"))

# The keys are test set 1 of TS 35.207.
K = "465b5ce8b199b49faa5f0a2ee238a6bc"
OP = "cdc202d5123e20f62b6d676ac72cb318"
OPC = "cd63cb71954a9f4e48a5994e37a02baf"
OTHER = "00112233445566778899aabbccddeeff"
PUK = "73915528"
A, B = "001010000000001", "310410000000002"
KEYS = f"k = {K}\nopc = {OPC}\n"
PLAIN = f"imsi,k,opc\n{A},{K},{OPC}\n{B},{K},{OPC}\n"


def tool(*arguments, stdin="", status=0):
    run = subprocess.run(
        [ROOT / "build/bin/best-subscriber", "-c", "hse.conf", *arguments],
        input=stdin, capture_output=True, text=True)
    assert run.returncode == status, run
    output = run.stdout + run.stderr
    for secret in K[2:14], OP[2:14], OPC[2:14], PUK:
        assert secret not in output.lower(), run
    return run


def refused(cause, *arguments, stdin=""):
    message = tool(*arguments, stdin=stdin, status=1).stderr
    assert cause in message, message


def save(data):
    Path("f.csv").write_bytes(data.encode() if isinstance(data, str) else data)
    return "f.csv"


def connect():
    return contextlib.closing(sqlite3.connect("state/subscribers.db"))


def stored():
    with connect() as db:
        return [(imsi, k.hex(), opc.hex()) for imsi, k, opc in db.execute(
            "SELECT imsi, k, opc FROM subscriber WHERE present ORDER BY 1")]


def listed():
    return {s["imsi"]: s for s in json.loads(tool("list", "--json").stdout)}


def state_bytes():
    return b"".join(path.read_bytes() for path in Path("state").iterdir())


def rows(header, row):
    return header + "\n" + "".join(row.format(imsi) + "\n" for imsi in (A, B))


def test_every_form_of_a_file_gives_the_same_subscribers():
    forms = [PLAIN.encode(codec) for codec in (
        "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")]
    forms += [PLAIN.replace(",", s) for s in (";", "\t", "|", "   ", " , ")]
    forms += [PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\n,,\n")]
    forms += [
        PLAIN.rstrip(), PLAIN + "\x1a", "# " + PLAIN,
        ("sep=,\nLot n° 7\n\n" + PLAIN).encode("cp1252"),
        f"imsi,k,opc\n{A},{K},{OPC}\n\ufeffopc,k,imsi\n{OPC},{K},{B}\n",
        PLAIN + f"{A},{K},{OPC}\n",
        rows("OP;Ki (hex);IMSI", f'{OP};0x{K.upper()};="{{}}"'),
        rows("#,IMSI,K,OP,OPc", f"1,'{{}},{K},{OP},{OPC}"),
        rows("supi,key,op_type,OP/OPc", f"imsi-{{}},{K},OP,{OP}"),
        rows("Note,PUK1,IMSI,KI,OPC", f'"a,\n""b""",{PUK},"{{}}",{K},{OPC}')
        + "Total,2,,,\n",
        rows("# users", f"ue,mil,{{}},{K},op,{OP},8000,000000001234,7,dynamic"),
    ]
    for form in forms:
        tool("import", save(form))
        assert stored() == [(A, K, OPC), (B, K, OPC)], form
        assert PUK.encode() not in state_bytes()
        tool("remove", A, B)


def test_a_bad_row_is_named_and_nothing_is_imported():
    good = f"imsi,k,opc,note\n{A},{K},{OPC},\n"
    for row, cause in [
        (f"3.1041E+14,{K},{OPC},", "column 1 (IMSI): a spreadsheet"),
        (f"1010000000002,{K},{OPC},", "leading zeros"),
        (f"{B}0,{K},{OPC},", "found 16"),
        (f"#REF!,{K},{OPC},", "column 1 (IMSI)"),
        (f",{K},{OPC},", "column 1 (IMSI)"),
        (f"{K},{B},{OPC},", "column 1 (IMSI)"),
        (f"{B},{K[1:]},{OPC},", "column 2 (K): expected 32 hex digits"),
        (f"{B},{'123456789012345':0<32},{OPC},", "rounded"),
        (f"{B},{K},,", "column 3 (OPc): it is empty"),
        (f"{B},{K}", "column 3 (OPc): the row ends"),
        (f"{B},{K},{K},{OPC},x", "5 cells"),
        (f'{B},{K},{OPC},"open', "closing quote"),
        (f'{B},{K},{OPC},"5\n{A},{K},{OPC},6"', "closing quote"),
        (f"{A},{OTHER},{OPC},", "also on line 2, with a different key"),
        ("x" * 70000, "longer than"),
    ]:
        message = tool("import", save(good + row + "\n"), status=1).stderr
        assert "f.csv:3: " in message and cause in message, message
        assert stored() == []


def test_what_is_ambiguous_is_refused():
    for data, cause in [
        (PLAIN.partition("\n")[2], "f.csv:1: no header"),
        (PLAIN.replace("opc", "OP/OPc"), "may hold OP or OPc"),
        (PLAIN.replace(",k,", ",Ki (encrypted),"), "no column is headed K"),
        (PLAIN.replace("opc", "opc,Ki"), "columns 2 and 4 both hold K"),
        (rows("imsi,k,op,opc", f"{{}},{K},{OPC},{OPC}"), "do not give"),
        (rows("imsi,k,opc,sqn", f"{{}},{K},{OPC},1240"), "--sqn-format"),
        (rows("imsi,k,opc,algo", f"{{}},{K},{OPC},xor"), "only milenage"),
        (gzip.compress(PLAIN.encode()), "compressed"),
        (b"PK\3\4", "save it as text or CSV"),
        ("", "no subscribers"),
    ]:
        refused(cause, "import", save(data))


def test_options_supply_what_a_file_leaves_open():
    Path("op").write_text(OP + "\n")
    tool("import", "-", "--columns", "name,imsi,k,sqn", "--op-file", "op",
         "--names", "--sqn-format", "decimal", stdin=f"Zähler,{A},{K},64\n")
    assert stored() == [(A, K, OPC)]
    assert listed()[A]["name"] == "Zähler"
    assert listed()[A]["sqn"] == "000000000040"


def test_a_subscriber_that_is_commented_out_is_mentioned():
    run = tool("import", save(PLAIN.replace(B, "#" + B)))
    assert "f.csv:3: skipped a subscriber" in run.stderr, run
    assert list(listed()) == [A]


def test_importing_again_changes_only_what_is_asked_for():
    tool("add", A, "--sqn", "f1e8a523a36d", "--name", "pump", "--disabled",
         stdin=KEYS)
    before = listed()[A]
    path = save(rows("imsi,k,opc,sqn", f"{{}},{K},{OPC},000000000020"))
    assert "1 added, 0 updated, 1 unchanged" in tool("import", path).stdout
    assert "0 added, 0 updated, 2 unchanged" in tool("import", path).stdout
    assert listed()[A] == before

    save(PLAIN.replace(A, "001010000000000").replace(K, OTHER))
    refused(f"f.csv:3: {B} is stored with a different key", "import", path)
    assert stored() == [(A, K, OPC), (B, K, OPC)]
    tool("import", path, "--replace")
    assert stored()[2] == (B, OTHER, OPC)


def test_a_dry_run_writes_nothing():
    assert "2 added" in tool("import", "--dry-run", save(PLAIN)).stdout
    assert tool("list").stdout == "" and not Path("state").exists()
    tool("add", A, stdin=KEYS)
    assert "1 added" in tool("import", "--dry-run", "f.csv").stdout
    assert list(listed()) == [A]


def test_a_tuak_row_is_the_same_as_its_usim_file():
    tool("add", stdin=f"[usim]\nimsi={A}\nalgorithm=tuak\nk={K}{K}\n"
         f"top={OP}{OP}\nres-bits=32\n")
    save(f"imsi,k,top,res-bits\n{A},{K}{K},{OP}{OP},32\n")
    assert "1 unchanged" in tool("import", "f.csv").stdout
    assert listed()[A]["algorithm"] == "tuak"


def test_the_sample_files_give_their_stated_results():
    samples = sorted((SHARED / "samples").glob("*.[ct][sx][vt]"))
    if not samples:
        raise tap.Skip("no sample files")
    for path in samples:
        if path.name.startswith("bad-"):
            refused(f"{path}:3: ", "import", path)
            assert stored() == []
    plain = (SHARED / "samples/plain.csv").read_text().split()[1:]
    for path in samples:
        if not path.name.startswith("bad-"):
            tool("import", path)
            assert [",".join(row) for row in stored()] == plain
            tool("remove", *listed())


def test_names_and_services_stay_text():
    name = 'a "b\\\'; --é'
    tool("add", A, "--services", "x,y", "--amf", "9001", stdin=KEYS)
    tool("add", B, "--no-aka")
    tool("set-name", A, name)
    tool("set-services", B, "p,q")
    tool("psk-add", B, "key 1", stdin=OTHER)
    assert listed()[A] == {
        "imsi": A, "name": name, "enabled": True, "algorithm": "milenage",
        "amf": "9001", "sqn": "000000000000", "services": ["x", "y"],
        "psks": [], "uicc": None, "guss": False, "public_ids": []}
    assert tool("list", B).stdout == \
        f'{B} enabled no-aka services="p,q" psks="key 1"\n'
    tool("set-name", A)
    tool("set-services", A)
    assert tool("list", A).stdout == \
        f"{A} enabled milenage amf=9001 sqn=000000000000\n"


def test_a_refused_change_leaves_everything_as_it_was():
    tool("import", save(PLAIN))
    tool("set-name", A, "pump")
    tool("psk-add", A, "id", stdin=K)
    before = listed()
    refused(f"belongs to {A}", "set-name", B, "pump")
    refused("digits alone", "set-name", B, A)
    refused("1 to 23 octets", "set-name", B, "x" * 24)
    refused("printable", "set-name", B, "a\nb")
    refused("1 to 95 octets", "set-services", B, "ok", "x" * 96)
    refused("no subscriber 001019", "disable", A, "001019")
    refused("not an IMSI", "remove", K)
    refused(f"belongs to {A}", "psk-add", B, "id", stdin=K)
    refused("--replace", "psk-add", A, "id", stdin=OTHER)
    refused("from 32 to 64", "psk-add", A, "short", stdin=K[2:])
    refused("has no key", "psk-remove", B, "id")
    refused(f"keys of {A}, not of {B}", "add", B, stdin=f"imsi={A}\n{KEYS}")
    tool("add", A, K, OPC, status=2)
    tool("remove", A, "--dry-run", status=2)
    assert listed() == before


def test_removal_wipes_the_keys_and_keeps_the_sqn():
    tool("add", A, "--sqn", "1240", stdin=KEYS)
    # Another process keeps the store open, as a running HSE does.
    with subprocess.Popen(["sqlite3", "state/subscribers.db"], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as hse:
        print("SELECT count(*) FROM subscriber;", file=hse.stdin, flush=True)
        assert hse.stdout.readline() == "1\n"
        tool("psk-add", A, "id", stdin=OTHER)
        keys = [bytes.fromhex(key) for key in (K, OPC, OTHER)]
        assert all(key in state_bytes() for key in keys)
        tool("remove", A)
        assert not any(key in state_bytes() for key in keys)
    tool("add", A, stdin=KEYS)
    assert listed()[A]["sqn"] == "000000001240"


def test_the_store_is_private_to_the_directorys_owner():
    owner = os.getuid() or 4711
    Path("state").mkdir()
    os.chown("state", owner, -1)
    tool("import", save(PLAIN))
    Path("state/subscribers.db").chmod(0o644)
    assert "now private" in tool("disable", A).stderr
    for path in Path("state").iterdir():
        assert (path.stat().st_uid, path.stat().st_mode) == (owner, 0o100600)


def test_a_damaged_or_newer_store_is_left_alone():
    tool("import", save(PLAIN))
    with connect() as db:
        db.execute("PRAGMA user_version = 2")
    path = Path("state/subscribers.db")
    for data, cause in [(path.read_bytes(), "has format 2"),
                        (b"x" * 4096, "damaged"), (b"", "damaged")]:
        path.write_bytes(data)
        refused(cause, "import", "f.csv")
        assert path.read_bytes() == data


def test_several_programs_may_create_the_store_at_once():
    command = [ROOT / "build/bin/best-subscriber", "-c", "hse.conf", "add"]
    runs = [subprocess.Popen([*command, "--no-aka", f"00101{i}"])
            for i in range(8)]
    assert [run.wait() for run in runs] == [0] * 8
    assert len(listed()) == 8


def test_a_suci_key_is_private_and_never_overwritten():
    public = tool("suci-keygen", "key", "--scheme", "b", "--id", "9").stdout
    assert public.startswith("suci-scheme = b\nsuci-key-id = 9\n")
    assert Path("key").stat().st_mode == 0o100600
    refused("File exists", "suci-keygen", "key")
    assert tool("suci-show", "key").stdout == public
    tool("add", A, stdin=KEYS + public)


def call(test):
    with tempfile.TemporaryDirectory() as path, contextlib.chdir(path):
        Path("hse.conf").write_text(
            "[hse]\nplmn = 001-01\nstate = state\n[service meters]\n")
        test()


if __name__ == "__main__":
    tap.main(tap.tests_in(globals()), call)
