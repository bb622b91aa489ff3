"""The host's side of a DESFire EV1's AES session, computed with pycryptodome and zlib."""

import os
import zlib

from Cryptodome.Cipher import AES
from Cryptodome.Hash import CMAC
from Cryptodome.Util.strxor import strxor

ZEROS = bytes(16)


class Refused(Exception):
    """With the card's status, in hex."""


def rotated(number):
    return number[1:] + number[:1]


def crc(data):
    return (zlib.crc32(data) ^ 0xFFFFFFFF).to_bytes(4, "little")


def padded(data):
    return data + bytes(-len(data) % 16)


class AesHost:
    def __init__(self, connection):
        self.connection = connection
        self.key = self.vector = None

    def transmit(self, apdu):
        response = bytes.fromhex(self.connection.send(apdu.hex()))
        return response[:-2], response[-2:].hex().upper()

    def wrapped(self, command, expected="9100"):
        body = bytes([len(command) - 1]) + command[1:] if command[1:] else b""
        data, status = self.transmit(b"\x90" + command[:1] + b"\0\0" + body + b"\0")
        if status != expected:
            raise Refused(status)
        return data

    def encrypt(self, plain):
        blocks = AES.new(self.key, AES.MODE_CBC, self.vector).encrypt(padded(plain))
        self.vector = blocks[-16:]
        return blocks

    def decrypt(self, blocks):
        plain = AES.new(self.key, AES.MODE_CBC, self.vector).decrypt(blocks)
        self.vector = blocks[-16:]
        return plain

    def mac(self, message):
        """The library's CMAC starts from zeros. A first block that encrypts to the vector leads it
        to the session's state."""
        lead = AES.new(self.key, AES.MODE_ECB).decrypt(self.vector)
        self.vector = CMAC.new(self.key, lead + message, ciphermod=AES).digest()
        return self.vector[:8]

    def open_session(self, ours, theirs):
        self.key, self.vector = ours[:4] + theirs[:4] + ours[12:] + theirs[12:], ZEROS

    def authenticate(self, number, key):
        self.key, self.vector, ours = key, ZEROS, os.urandom(16)
        theirs = self.decrypt(self.wrapped(bytes([0xAA, number]), "91AF"))
        proof = self.wrapped(b"\xaf" + self.encrypt(ours + rotated(theirs)))
        assert self.decrypt(proof) == rotated(ours)
        self.open_session(ours, theirs)

    def authenticate_as_in_iso_7816(self, number, key):
        """With the steps of Proxmark3's client."""
        self.key, self.vector, first, second = key, ZEROS, os.urandom(16), os.urandom(16)
        challenge, _ = self.transmit(bytes.fromhex("0084000010"))
        reference = bytes([0x09, 0x80 | number])
        _, status = self.transmit(b"\0\x82" + reference + b"\x20" + self.encrypt(first + challenge))
        if status != "9000":
            raise Refused(status)
        numbers = self.decrypt(self.transmit(b"\0\x88" + reference + b"\x10" + second + b"\x20")[0])
        assert numbers[16:] == second
        self.open_session(first, numbers[:16])

    def verified(self, answer):
        assert answer[-8:] == self.mac(answer[:-8] + b"\0")
        return answer[:-8]

    def plain(self, command):
        command = bytes.fromhex(command)
        self.mac(command)
        return self.verified(self.wrapped(command))

    def send_enciphered(self, header, data, damage=ZEROS):
        header = bytes.fromhex(header)
        blocks = self.encrypt(data + crc(header + data))
        return self.verified(self.wrapped(header + blocks[:-16] + strxor(blocks[-16:], damage)))

    def fetch_enciphered(self, command, size):
        command = bytes.fromhex(command)
        self.mac(command)
        plain = self.decrypt(self.wrapped(command))
        assert plain == padded(plain[:size] + crc(plain[:size] + b"\0"))
        return plain[:size]
