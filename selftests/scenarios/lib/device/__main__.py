# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""python3 -m lib.device PORT CARD-FILE HSE-IP UDP-PORT

Makes a modem at PORT that prints its commands and its downlink. CARD-FILE has
"name = value" lines for imsi, k, opc and pin.
"""

import os
import signal
import sys

import _socket

from .card import Card
from .modem import Modem


class Telling(Modem):
    def finish(self, command, reply):
        os.write(1, f"{command}\n".encode())
        super().finish(command, reply)

    def say(self, line):
        os.write(1, f"{line}\n".encode())
        super().say(line)


port, card_file, ip, udp_port = sys.argv[1:]
with open(card_file) as file:
    settings = dict(line.strip().split(" = ") for line in file if "=" in line)
gateway = _socket.socket(_socket.AF_INET, _socket.SOCK_DGRAM)
gateway.connect((ip, int(udp_port)))
Telling(port, Card(**settings), gateway=gateway, network="00101")
os.write(1, b"ready\n")
signal.pause()
