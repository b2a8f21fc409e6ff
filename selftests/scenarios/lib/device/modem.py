# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A modem of TS 27.007 on a pseudo-terminal, which is also its own P-GW.

Its quirks, in what it says:
    no-echo, no-crlf (before a reply), pieces, no-quotes, lower-case, chatter
    (unsolicited lines before each reply), verbose (errors in words), bare (no
    prefix for +CCHO), long-handle, stale (an old answer on first contact)
in what it lacks:
    no-ccho, no-cgla, no-csim, no-crsm, no-cpinr, no-partial-aid,
    no-csim-channel (MANAGE CHANNEL works, the channel does not)
"""

import os
import select
import time
import tty

import _thread

from .card import GET_RESPONSE, READ_RECORD, Channel, Status

VERBOSE = {10: "SIM not inserted", 11: "SIM PIN required", 13: "SIM failure",
           14: "SIM busy", 16: "incorrect password"}


class Refusal(Exception):
    """With the number of a +CME ERROR, or without for a plain ERROR."""


class Silence(Exception):
    pass


class Modem:
    """@gateway is a connected UDP socket, the P-GW's tunnel to the HSE."""

    def __init__(self, path, card, quirks=(), gateway=None, network="26201"):
        self.path, self.card, self.quirks = path, card, set(quirks)
        self.gateway, self.network = gateway, network
        self.commands, self.gaps, self.frames = [], [], []
        self.before = lambda command: None
        self.fault, self.busy, self.late, self.spoke = None, 0, b"", 0
        self.lock = _thread.RLock()
        self.reset()
        self.plug()

    def reset(self, greeting=None):
        with self.lock:
            self.cmee = self.reporting = self.format = 0
            self.sessions = {}
            if self.card:
                self.card.reset()
            if greeting:
                self.say(greeting)

    def plug(self):
        self.fd, self.other_end = os.openpty()
        tty.setraw(self.other_end)
        os.symlink(os.ttyname(self.other_end), self.path)
        self.stop, self.stopper = os.pipe()
        self.running = _thread.allocate_lock()
        self.running.acquire()
        _thread.start_new_thread(self.serve, ())

    def close(self):
        """Unplugs it."""
        if self.fd is not None:
            os.close(self.stopper)
            self.running.acquire()
            os.unlink(self.path)
            for fd in (self.stop, self.fd, self.other_end):
                os.close(fd)
            self.fd = None

    def write(self, octets):
        step = 7 if "pieces" in self.quirks else len(octets) or 1
        for at in range(0, len(octets), step):
            if at:
                time.sleep(0.001)
            self.spoke = time.monotonic()
            os.write(self.fd, octets[at:at + step])

    def spell(self, line):
        if "no-quotes" in self.quirks:
            line = line.replace('"', "")
        if "lower-case" in self.quirks:
            line = line.lower()
        lead = "" if "no-crlf" in self.quirks else "\r\n"
        return f"{lead}{line}\r\n".encode()

    def say(self, line):
        with self.lock:
            self.write(self.spell(line))

    def serve(self):
        heard, sources = b"", [self.stop, self.fd]
        sources += [self.gateway] if self.gateway else []
        try:
            while self.stop not in (
                    ready := select.select(sources, [], [])[0]):
                if self.fd in ready:
                    if not heard:
                        self.gaps.append(time.monotonic() - self.spoke)
                    *lines, heard = (heard + os.read(self.fd, 8192)).split(
                        b"\r")
                    for line in lines:
                        with self.lock:
                            self.answer(line.decode())
                elif self.gateway in ready:
                    self.downlink()
        finally:
            self.running.release()

    def downlink(self):
        try:
            frame = self.gateway.recv(4096)
        except ConnectionRefusedError:
            return
        if self.reporting:
            self.frames.append(("down", frame))
            self.say(f'+CRTDCP: 1,{len(frame)},"{frame.hex().upper()}"')

    def answer(self, command):
        if "stale" in self.quirks and not self.commands:
            self.late = self.spell('+CSIM: 4,"6A82"') + self.spell("OK")
        self.commands.append(command)
        late, self.late = self.late, b""
        self.write(late)
        if "no-echo" not in self.quirks:
            self.write(command.encode() + b"\r")
        if "chatter" in self.quirks:
            self.say('+CEREG: 1,"0001","01A2D001",9')
            self.say('+CRTDCP: 7,2,"0102"')
        try:
            self.before(command)
            lines = [*self.execute(command), "OK"]
        except Silence:
            return
        except Refusal as refusal:
            lines = ["ERROR"]
            if refusal.args and self.cmee:
                cause = refusal.args[0]
                if "verbose" in self.quirks:
                    cause = VERBOSE.get(cause, "unknown")
                lines = [f"+CME ERROR: {cause}"]
        self.finish(command, b"".join(map(self.spell, lines)))

    def finish(self, command, reply):
        self.write(reply)

    def execute(self, command):
        name, _, rest = command.removeprefix("AT+").partition("=")
        handler = getattr(self, "do_" + name.lower().replace("?", "_read"), 0)
        if not handler or rest == "?" or f"no-{name.lower()}" in self.quirks:
            raise Refusal
        return handler(*(word.strip('"') for word in rest.split(",") if word))

    def need_card(self, unlocked=True):
        if self.fault or not self.card:
            raise Refusal(self.fault or 10)
        if self.busy:
            self.busy -= 1
            raise Refusal(14)
        if unlocked and not self.card.unlocked:
            raise Refusal(11)
        return self.card

    def do_cmee_read(self):
        return [f"+CMEE: {self.cmee}"]

    def do_cmee(self, mode):
        self.cmee = int(mode)
        return []

    def do_cpin_read(self):
        card = self.need_card(False)
        return ["+CPIN: " + ("READY" if card.unlocked else
                             "SIM PIN" if card.tries else "SIM PUK")]

    def do_cpinr(self, code):
        return [f'+CPINR: "SIM PIN",{self.need_card(False).tries},3']

    def do_cpin(self, pin):
        card = self.need_card(False)
        card.exchange(b"\0\x20\0\1\x08" + pin.encode().ljust(8, b"\xff"))
        if not card.unlocked:
            raise Refusal(16)
        self.busy = 1
        return []

    def do_cops_read(self):
        if not self.network:
            return ["+COPS: 0"]
        name = self.network if self.format == 2 else "A, B and C"
        return [f'+COPS: 0,{self.format},"{name}",9']

    def do_cops(self, mode, name_format):
        if mode != "3":
            raise Refusal(3)
        self.format = int(name_format)
        return []

    def do_crsm(self, ins, file, p1=0, p2=0, size=0):
        card = self.need_card()
        channel = Channel(card.master)
        try:
            data = card.select(channel, 0, 4, int(file).to_bytes(2), None)
            if int(ins) != GET_RESPONSE:
                read = (card.read_record if int(ins) == READ_RECORD
                        else card.read_binary)
                data = read(channel, int(p1), int(p2), b"", int(size))
        except Status as status:
            return ["+CRSM: %d,%d" % divmod(status.args[0], 256)]
        return [f'+CRSM: 144,0,"{data.hex().upper()}"']

    def relay(self, name, size, text, cla=0):
        apdu = bytes.fromhex(text)
        if int(size) != len(text):
            raise Refusal(50)
        answer = self.need_card(False).exchange(
            bytes([apdu[0] | cla]) + apdu[1:])
        return [f'{name}: {2 * len(answer)},"{answer.hex().upper()}"']

    def do_csim(self, size, text):
        if "no-csim-channel" in self.quirks and int(text[:2], 16) & 0x4f:
            raise Refusal(3)
        return self.relay("+CSIM", size, text)

    def do_ccho(self, aid):
        card, aid = self.need_card(), bytes.fromhex(aid)
        if "no-partial-aid" in self.quirks and aid != card.aid:
            raise Refusal(22)
        opened = card.exchange(b"\0\x70\0\0\1")
        if len(opened) != 3:
            raise Refusal(20)
        number = opened[0]
        cla = number if number < 4 else 0x40 | number - 4
        if card.exchange(bytes([cla, 0xa4, 4, 4, len(aid)]) + aid)[0] == 0x6a:
            del card.channels[number]
            raise Refusal(22)
        handle = str(number + (2 ** 63 if "long-handle" in self.quirks else 0))
        self.sessions[handle] = number, cla
        return [handle if "bare" in self.quirks else f"+CCHO: {handle}"]

    def do_cgla(self, handle, size, text):
        if handle not in self.sessions or int(text[:2], 16) & 0x7f:
            raise Refusal(3)
        return self.relay("+CGLA", size, text, self.sessions[handle][1])

    def do_cchc(self, handle):
        if handle not in self.sessions:
            raise Refusal(3)
        number, _ = self.sessions.pop(handle)
        self.card.exchange(bytes([0, 0x70, 0x80, number, 0]))
        return ["+CCHC"]

    def do_crtdcp(self, reporting):
        self.reporting = int(reporting)
        return []

    def do_csodcp(self, cid, size, text, release="0"):
        frame = bytes.fromhex(text)
        if cid != "1" or not int(size) == len(frame) <= 512:
            raise Refusal(50)
        if not self.gateway or (self.card and not self.card.unlocked):
            raise Refusal(30)
        self.frames.append(("up", frame))
        self.gateway.send(frame)
        return []
