# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A UICC with a USIM, which speaks APDUs: TS 102 221 and TS 31.102."""

import hashlib

from ..peer import keys

IMSI = "001010123456789"
K = "465b5ce8b199b49faa5f0a2ee238a6bc"
OPC = "cd63cb71954a9f4e48a5994e37a02baf"
ICCID = "8988211000000123456"
USIM = bytes.fromhex("a0000000871002ffffffff8907090000")
ISIM = bytes.fromhex("a0000000871004ffffffff8907090000")

VERIFY, CHANNEL, IDENTITY, AUTHENTICATE = 0x20, 0x70, 0x78, 0x88
SELECT, READ_BINARY, READ_RECORD, GET_RESPONSE = 0xa4, 0xb0, 0xb2, 0xc0
UPDATE_BINARY, EF_GBABP = 0xd6, 0x6fd6
EF_DIR, EF_ICCID, EF_IMSI, EF_UST, EF_AD = (
    0x2f00, 0x2fe2, 0x6f07, 0x6f38, 0x6fad)
DF_5GS, EF_SUCI_CALC_INFO, EF_ROUTING = 0x5fc0, 0x4f07, 0x4f0a


def tlv(tag, *parts):
    value = b"".join(parts)
    return bytes([tag, *[0x81] * (len(value) > 127), len(value)]) + value


def counted(*parts):
    return b"".join(bytes([len(part)]) + part for part in parts)


class Status(Exception):
    pass


class Channel:
    def __init__(self, folder):
        self.folder, self.file = folder, None
        self.in_usim, self.waiting = False, b""


class Card:
    """Its quirks: "9f" for 61, "pieces" of an answer, "6c" in answer to GET
    RESPONSE, "91" for success, "t1", "lax" about SQNs, and "one-channel"."""

    def __init__(self, imsi=IMSI, k=K, opc=OPC, mnc_digits=2, pin=None,
                 pin_reference=1, aid=USIM, services=(), files=None,
                 home_key=None, quirks=()):
        self.imsi, self.mnc_digits, self.aid = imsi, mnc_digits, aid
        self.k, self.opc = bytes.fromhex(k), bytes.fromhex(opc)
        self.pin, self.pin_reference, self.tries = pin, pin_reference, 3
        self.home_key, self.quirks = home_key, quirks
        self.sqns, self.ks = [0] * 32, None
        self.has_gba = 68 in services
        self.commands, self.reads, self.pins = [], [], []
        self.before = lambda ins: None
        self.master = {
            EF_ICCID: keys.bcd(ICCID),
            EF_DIR: [record.ljust(38, b"\xff") for record in (
                b"", tlv(0x61, tlv(0x4f, ISIM), tlv(0x50, b"ISIM")),
                tlv(0x61, tlv(0x4f, aid), tlv(0x50, b"USIM")))]}
        self.usim = {
            EF_IMSI: counted(keys.imsi_octets(imsi)),
            EF_AD: bytes([0, 0, 0, mnc_digits]),
            EF_UST: sum(1 << n - 1 for n in (27, *services)).to_bytes(
                16, "little"),
            **(files or {})}
        self.reset()

    def reset(self):
        self.channels = {0: Channel(self.master)}
        self.unlocked = not self.pin

    def count(self, ins):
        return sum(command[1] == ins for command in self.commands)

    def exchange(self, apdu):
        self.commands.append(apdu)
        try:
            data, status = self.run(apdu)
        except Status as refusal:
            data, status = b"", refusal.args[0]
        if status == 0x9000 and "91" in self.quirks:
            status = 0x911a
        return data + status.to_bytes(2)

    def run(self, apdu):
        cla, ins, p1, p2 = apdu[:4]
        self.before(ins)
        if cla & 0xb0 != (0x80 if ins == IDENTITY else 0):
            raise Status(0x6e00)
        channel = self.channels.get(4 + (cla & 15) if cla & 0x40 else cla & 3)
        if not channel:
            raise Status(0x6881)
        t1, le, data = "t1" in self.quirks, None, b""
        if len(apdu) > 5:
            data, rest = apdu[5:5 + apdu[4]], apdu[5 + apdu[4]:]
            if len(data) != apdu[4] or len(rest) != (
                    t1 and ins not in (VERIFY, UPDATE_BINARY)):
                raise Status(0x6700)
        elif len(apdu) == 5:
            le = apdu[4] or 256
        elif not t1:
            raise Status(0x6700)
        if ins == GET_RESPONSE:
            return self.get_response(channel, le)
        handler = {VERIFY: self.verify, CHANNEL: self.manage_channel,
                   IDENTITY: self.get_identity, SELECT: self.select,
                   AUTHENTICATE: self.authenticate,
                   READ_BINARY: self.read_binary,
                   UPDATE_BINARY: self.update_binary,
                   READ_RECORD: self.read_record}.get(ins)
        if not handler:
            raise Status(0x6d00)
        channel.waiting = b""
        answer = handler(channel, p1, p2, data, le)
        if answer and data and not t1:
            channel.waiting = answer
            return b"", self.more(channel)
        if answer and not t1 and len(answer) != le:
            raise Status(0x6c00 | len(answer))
        return answer, 0x9000

    def more(self, channel):
        if not channel.waiting:
            return 0x9000
        size = len(channel.waiting)
        if "pieces" in self.quirks:
            size = min(size, 20)
        if "6c" in self.quirks:
            size = 0
        return (0x9f00 if "9f" in self.quirks else 0x6100) | size

    def get_response(self, channel, le):
        if not channel.waiting:
            raise Status(0x6f00)
        if le > len(channel.waiting):
            raise Status(0x6c00 | len(channel.waiting))
        answer, channel.waiting = channel.waiting[:le], channel.waiting[le:]
        return answer, self.more(channel)

    def manage_channel(self, channel, p1, p2, data, le):
        if p1 == 0x80 and p2 and self.channels.pop(p2, None):
            return b""
        free = [n for n in (5, 1, 2) if n not in self.channels]
        if p1 or not free or "one-channel" in self.quirks:
            raise Status(0x6a81)
        self.channels[free[0]] = Channel(self.master)
        return bytes(free[:1])

    def fcp(self, content):
        if isinstance(content, list):
            return tlv(0x62, tlv(0x82, bytes(
                [0x42, 0x21, 0, len(content[0]), len(content)])))
        if isinstance(content, bytes):
            return tlv(0x62, tlv(0x82, b"\x41\x21"), tlv(0x8a, b"\5"),
                       tlv(0x80, len(content).to_bytes(2)))
        universal = self.pin_reference == 0x11
        enabled = 0x40 | bool(self.pin) * (0x20 if universal else 0x80)
        return tlv(0x62, tlv(0x82, b"\x78\x21"), tlv(0x84, self.aid), tlv(
            0xc6, tlv(0x90, bytes([enabled])),
            tlv(0x83, bytes([1 if universal else self.pin_reference])),
            tlv(0x83, b"\x81"), tlv(0x95, bytes([8 * universal])),
            tlv(0x83, b"\x11")))

    def select(self, channel, p1, p2, data, le):
        name = int.from_bytes(data)
        if p1 == 4 and self.aid.startswith(data):
            found, channel.in_usim = self.usim, True
        elif p1 == 0 and name == 0x3f00:
            found = self.master
        elif p1 == 0 and name in channel.folder:
            found = channel.folder[name]
        else:
            raise Status(0x6a82)
        if isinstance(found, dict):
            channel.folder, channel.file = found, None
        else:
            channel.file = name
        return self.fcp(found)

    def content(self, channel, kind):
        content = channel.folder.get(channel.file)
        if not isinstance(content, kind):
            raise Status(0x6986)
        if channel.folder is not self.master and not self.unlocked:
            raise Status(0x6982)
        self.reads.append(channel.file)
        return content

    def read_binary(self, channel, p1, p2, data, le):
        return self.content(channel, bytes)[p1 << 8 | p2:][:le]

    def update_binary(self, channel, p1, p2, data, le):
        old, at = self.content(channel, bytes), p1 << 8 | p2
        if channel.file != EF_GBABP or at + len(data) > len(old):
            raise Status(0x6700)
        channel.folder[channel.file] = old[:at] + data + old[at + len(data):]
        return b""

    def read_record(self, channel, p1, p2, data, le):
        records = self.content(channel, list)
        if p2 != 4 or not 1 <= p1 <= len(records):
            raise Status(0x6a83)
        return records[p1 - 1]

    def verify(self, channel, p1, p2, data, le):
        if p2 != self.pin_reference:
            raise Status(0x6a88)
        if data:
            self.pins.append(data.rstrip(b"\xff").decode())
            if not self.tries:
                raise Status(0x6983)
            if data == self.pin.encode().ljust(8, b"\xff"):
                self.unlocked, self.tries = True, 3
                return b""
            self.tries -= 1
        raise Status(0x63c0 | self.tries)

    def need_usim(self, channel):
        if not channel.in_usim or channel.folder is self.master:
            raise Status(0x6985)
        if not self.unlocked:
            raise Status(0x6982)

    def get_identity(self, channel, p1, p2, data, le):
        self.need_usim(channel)
        if not self.home_key or (p1, p2) != (0, 1):
            raise Status(0x6985)
        home = f"{self.imsi[:3]}-{self.imsi[3:3 + self.mnc_digits]}"
        return tlv(0xa1, keys.conceal(self.imsi, home, self.home_key, 9))

    def authenticate(self, channel, p1, p2, data, le):
        self.need_usim(channel)
        gba = self.has_gba and (p1, p2) == (0, 0x84)
        if gba and data[0] == 0xde:
            return self.derive(data[1:])
        if not (data[0] == 0xdd if gba else (p1, p2) == (0, 0x81)):
            raise Status(0x9864)
        data = data[gba:]
        rand, autn = data[1:17], data[18:]
        if data != counted(rand, autn):
            raise Status(0x9864)
        run = keys.Milenage(self.k, self.opc, rand)
        if gba:
            autn = keys.xor(autn, bytes(8) + hashlib.sha1(run.ik).digest()[:8])
        sqn = int.from_bytes(keys.xor(autn[:6], run.ak))
        if autn != run.autn(sqn, autn[6:8]):
            raise Status(0x9862)
        if sqn >> 5 > self.sqns[sqn & 31] >> 5:
            self.sqns[sqn & 31] = sqn
        elif "lax" not in self.quirks:
            return b"\xdc" + counted(run.auts(max(self.sqns)))
        if not gba:
            return b"\xdb" + counted(run.res, run.ck, run.ik, bytes(8))
        self.ks = run.ck + run.ik
        self.usim[EF_GBABP] = counted(rand) + self.usim[EF_GBABP][17:]
        return b"\xdb" + counted(keys.xor(run.res, (1).to_bytes(8)))

    def derive(self, data):
        naf_id, impi = data[1:1 + data[0]], data[2 + data[0]:]
        if data != counted(naf_id, impi):
            raise Status(0x6700)
        if not self.ks:
            raise Status(0x6985)
        return b"\xdb" + counted(keys.kdf(
            self.ks, 1, b"gba-me", self.usim[EF_GBABP][1:17], impi, naf_id))
