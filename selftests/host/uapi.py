#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Checks that uapi/best.yaml and the headers agree on names and numbers."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "scenarios"))

from lib import tap  # noqa: E402

UAPI = Path(__file__).resolve().parents[2] / "uapi"
SPEC = yaml.safe_load((UAPI / "best.yaml").read_text())


def c_name(*parts):
    return "_".join(parts).replace("-", "_").upper()


def numbered(prefix, entries):
    names = {c_name(prefix, entry["name"]): entry.get("value", number)
             for number, entry in enumerate(entries, 1)}
    return names | {c_name(prefix, "max"): max(names.values())}


def from_spec():
    names = {"BEST_FAMILY_VERSION": SPEC.get("version", 1)}
    for item in SPEC["definitions"]:
        prefix = c_name("best", item["name"])
        if item["type"] == "const":
            names[prefix] = item["value"]
            continue
        for number, entry in enumerate(item["entries"],
                                       item.get("value-start", 0)):
            name = entry["name"] if isinstance(entry, dict) else entry
            names[c_name(prefix, name)] = (
                1 << number if item["type"] == "flags" else number)
    for group in SPEC["attribute-sets"]:
        prefix = group.get("name-prefix", f"best-a-{group['name']}-")
        names |= numbered(prefix[:-1], group["attributes"])
    return names | numbered("best-cmd", SPEC["operations"]["list"])


def from_headers():
    """All of the netlink header, and the enums that it shares with sockets."""
    text = (UAPI / "linux/best_netlink.h").read_text()
    names = re.findall(r"^(?:\t|#define )(BEST_\w+)", text, re.M)
    names.remove("BEST_FAMILY_NAME")
    text = (UAPI / "linux/best.h").read_text()
    names += re.findall(r"^\t(BEST_\w+)", text, re.M)
    names += ["BEST_SERVICE_SIZE", "BEST_PEER_SIZE", "BEST_ERROR_SIZE"]
    source = ("#include <stdio.h>\n#include <linux/best_netlink.h>\n"
              "int main(void) { puts(BEST_FAMILY_NAME);"
              + "".join(f'printf("%d\\n", {name});' for name in names) + "}")
    with tempfile.TemporaryDirectory() as scratch:
        program = f"{scratch}/values"
        subprocess.run(["gcc", f"-I{UAPI}", "-xc", "-", "-o", program],
                       input=source, text=True, check=True)
        family, *values = subprocess.check_output(program, text=True).split()
    return family, dict(zip(names, map(int, values)))


def compare(sides):
    ours, theirs = sides
    assert ours == theirs, "\n".join(
        f"{name}: {ours.get(name)} in C, {theirs.get(name)} in YAML"
        for name in sorted(ours.keys() | theirs.keys())
        if ours.get(name) != theirs.get(name))


def main():
    family, headers = from_headers()
    sizes = {name: headers.pop(f"BEST_{name}_SIZE") - 1
             for name in ("SERVICE", "PEER", "ERROR")}
    limits = {a["name"]: a["checks"]["max-len"]
              for a in SPEC["attribute-sets"][0]["attributes"]
              if a["type"] == "string"}
    cases = {
        "the family has one name": ({"name": family}, {"name": SPEC["name"]}),
        "every name has one number": (headers, from_spec()),
        "strings fit the socket's fields": (
            {"service": sizes["SERVICE"], "peer": sizes["PEER"],
             "reason": sizes["ERROR"]}, limits),
    }
    tap.main(cases.items(), compare)


main()
