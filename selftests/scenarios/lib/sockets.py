# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""AF_BEST sockets, and captures of their frames."""

import ctypes
import errno
import os
import select
import struct

import _socket

from .basics import TIMEOUT, equal, fails, libc, read

PORT = 13163

SOL_BEST = 0x4245
BEST_CONFIDENTIALITY, BEST_RECVERR, BEST_MTU, BEST_INFO, BEST_ERROR = range(
    1, 6)
BEST_END_TO_END = 6
REQUIRED, PREFERRED, NONE = range(3)

SOCKADDR = struct.Struct("HHI24s96s")


class Address:
    def __init__(self, service="", peer="", session=0):
        self.service, self.peer, self.session = service, peer, session


class Socket:
    """An AF_BEST socket. Python's own class cannot pass its addresses."""

    def __init__(self):
        self.family = int(read("/sys/module/best/parameters/family"))
        self.raw = _socket.socket(self.family, _socket.SOCK_DGRAM)
        self.fileno, self.close = self.raw.fileno, self.raw.close
        self.raw.setsockopt(_socket.SOL_SOCKET, _socket.SO_SNDTIMEO,
                            struct.pack("ll", TIMEOUT, 0))

    def pack(self, address):
        return SOCKADDR.pack(self.family, 0, address.session,
                             os.fsencode(address.peer),
                             os.fsencode(address.service))

    def checked(self, result):
        if result < 0:
            number = ctypes.get_errno()
            raise OSError(number, f"{os.strerror(number)}: {self.error()}")
        return result

    def set(self, option, value):
        self.raw.setsockopt(SOL_BEST, option, value)

    def error(self):
        text = self.raw.getsockopt(SOL_BEST, BEST_ERROR, 160)
        return text.rstrip(b"\0").decode(errors="replace")

    def info(self):
        """A client's struct best_info, as a dictionary."""
        names = ("session mtu idle_seconds cipher integrity mac_len key_id "
                 "end_to_end")
        return dict(zip(names.split(), struct.unpack(
            "IIIBBBBI", self.raw.getsockopt(SOL_BEST, BEST_INFO, 20))))

    def bind(self, service):
        self.checked(libc.bind(self.fileno(), self.pack(Address(service)),
                               SOCKADDR.size))

    def connect(self, service):
        self.checked(libc.connect(self.fileno(), self.pack(Address(service)),
                                  SOCKADDR.size))

    def begin_connect(self, service):
        self.raw.setblocking(False)
        fails(errno.EINPROGRESS, self.connect, service)
        self.raw.setblocking(True)

    def end_connect(self, timeout=TIMEOUT):
        assert self.ready(select.POLLOUT, timeout), "the handshake goes on"
        number = self.raw.getsockopt(_socket.SOL_SOCKET, _socket.SO_ERROR)
        if number:
            raise OSError(number, f"{os.strerror(number)}: {self.error()}")

    def ready(self, events=select.POLLIN, timeout=TIMEOUT):
        poll = select.poll()
        poll.register(self, events)
        return sum(found for _, found in poll.poll(timeout * 1000))

    def send(self, data, to=None):
        self.checked(libc.sendto(self.fileno(), data,
                                 ctypes.c_size_t(len(data)), 0,
                                 to and self.pack(to),
                                 SOCKADDR.size if to else 0))

    def recvfrom(self, timeout=TIMEOUT):
        assert self.ready(timeout=timeout), f"no datagram after {timeout} s"
        data = ctypes.create_string_buffer(65536)
        source = ctypes.create_string_buffer(SOCKADDR.size)
        size = self.checked(libc.recvfrom(
            self.fileno(), data, ctypes.c_size_t(len(data)),
            _socket.MSG_DONTWAIT, source,
            ctypes.byref(ctypes.c_uint(SOCKADDR.size))))
        _, _, session, peer, service = SOCKADDR.unpack(source)
        return data[:size], Address(os.fsdecode(service.rstrip(b"\0")),
                                    os.fsdecode(peer.rstrip(b"\0")), session)

    def recv(self, timeout=TIMEOUT):
        return self.recvfrom(timeout)[0]


def exchange(client, server, data=b"reading"):
    """Passes a datagram each way, and returns the client's address."""
    client.send(data)
    found, source = server.recvfrom()
    equal(found, data)
    server.send(b"re: " + data, source)
    equal(client.recv(), b"re: " + data)
    return source


class Frame:
    """A captured frame. "up" means towards the HSE."""

    def __init__(self, up, octets):
        self.up, self.octets = up, octets
        self.user = bool(octets[0] & 0x80)
        self.key_id = octets[0] >> 3 & 7
        self.counter = int.from_bytes(octets[1:1 + (octets[0] & 7)], "big")

    def __repr__(self):
        return f"{'up' if self.up else 'down'} {self.octets.hex()}"


class Capture:
    """The frames that a device receives or sends, each once."""

    def __init__(self, device):
        every_protocol, so_rcvbufforce = 3, 33
        self.raw = _socket.socket(_socket.AF_PACKET, _socket.SOCK_DGRAM)
        self.raw.setsockopt(_socket.SOL_SOCKET, so_rcvbufforce, 1 << 24)
        self.raw.bind((device, every_protocol))
        self.raw.setblocking(False)
        self.close = self.raw.close

    def frames(self, port=PORT):
        """Returns those that have passed since the last call."""
        found = []
        while True:
            try:
                packet, (device, protocol, kind, *_) = self.raw.recvfrom(65536)
            except BlockingIOError:
                return found
            if device == "lo" and kind == _socket.PACKET_OUTGOING:
                continue
            if protocol == 0x0800 and packet[9] == _socket.IPPROTO_UDP:
                udp = packet[(packet[0] & 15) * 4:]
            elif protocol == 0x86dd and packet[6] == _socket.IPPROTO_UDP:
                udp = packet[40:]
            else:
                continue
            ports = struct.unpack_from("!HH", udp)
            if port in ports and len(udp) > 8:
                found.append(Frame(ports[1] == port, udp[8:]))
