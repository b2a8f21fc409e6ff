# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""best-naf, and the names that the tests of GBA share."""

import json

from .basics import equal, ini, write
from .daemons import IMSI

NAF, BSF = "naf.example", "bsf.example"
IMPI = f"{IMSI}@ims.mnc001.mcc001.3gppnetwork.org"
BTID = f"{'A' * 22}==@{BSF}"


class Naf:
    """Runs best-naf with these sections, or with the file of an HSE."""

    def __init__(self, net, config=None, name=NAF, **sections):
        self.net, self.config = net, config
        self.sections = {"naf": {"name": name, "state": net.lab.path(name),
                                 "mnc-length": 2}, **sections}

    def argv(self, words):
        return "best-naf", "-c", self.config or write(
            self.net.lab.path("naf.conf"), ini(self.sections)), *words

    def spawn(self, *words):
        return self.net.spawn(*self.argv(words), input="")

    def run(self, *words, **options):
        return self.net.run(*self.argv(words), **options)

    def fails(self, status, *words):
        """Returns the message."""
        process = self.run(*words, "--ua", "best", status=status)
        equal(process.out, "")
        return process.err

    def key(self, name, *options, ua="best"):
        return json.loads(self.run("key", name, "--ua", ua, "--json",
                                   *options).out)

    def push(self, *options, who=IMSI, ua="best"):
        return json.loads(self.run("push", who, "--ua", ua, "--json",
                                   *options).out)
