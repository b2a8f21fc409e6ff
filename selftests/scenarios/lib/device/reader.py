# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Puts a card in the virtual reader that vsmartcard-vpcd gives to pcscd."""

import time

import _socket
import _thread

NAME = "Virtual PCD 00 00"
PORT = 35963
POWER_OFF, POWER_ON, RESET, GET_ATR = b"\0", b"\1", b"\2", b"\4"


class Slot:
    """Make it in pcscd's network namespace. Closing it takes the card out."""

    def __init__(self, card):
        self.card = card
        deadline = time.monotonic() + 20
        while True:
            self.socket = _socket.socket()
            if not self.socket.connect_ex(("127.0.0.1", PORT)):
                break
            self.socket.close()
            assert time.monotonic() < deadline, "pcscd has no virtual reader"
            time.sleep(0.05)
        self.running = _thread.allocate_lock()
        self.running.acquire()
        _thread.start_new_thread(self.serve, ())

    def read(self, size):
        # The reader writes the length apart, and then waits for its ACK.
        self.socket.setsockopt(_socket.IPPROTO_TCP, _socket.TCP_QUICKACK, 1)
        return self.socket.recv(size, _socket.MSG_WAITALL)

    def serve(self):
        try:
            while size := int.from_bytes(self.read(2)):
                message, card = self.read(size), self.card
                if message in (POWER_OFF, POWER_ON, RESET):
                    card.reset()
                    continue
                if message != GET_ATR:
                    answer = card.exchange(message)
                elif "t1" in card.quirks:
                    answer = bytes.fromhex("3b800181")
                else:
                    answer = bytes.fromhex("3b00")
                self.socket.sendall(len(answer).to_bytes(2) + answer)
        except ConnectionError:
            pass
        finally:
            self.running.release()

    def close(self):
        if self.socket.fileno() >= 0:
            try:
                self.socket.shutdown(_socket.SHUT_RDWR)
            except OSError:
                pass
            self.running.acquire()
            self.socket.close()
