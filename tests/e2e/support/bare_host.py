"""A host that calls the driver with no pcscd: it exports no log_msg."""

import ctypes
from ctypes import byref
from ctypes import c_ulong as DWORD
from multiprocessing.managers import BaseManager

from pcsc import to_hex

# From pcsc-lite's ifdhandler.h and pcsclite.h.
SUCCESS, COMMUNICATION_ERROR, ICC_PRESENT, ICC_NOT_PRESENT, NO_SUCH_DEVICE = 0, 612, 615, 616, 617
POWER_UP, RESET = 500, 502
TAG_SLOTS_NUMBER, TAG_KILLABLE, TAG_STOP_WAIT, TAG_WAIT = 0x0FAE, 0x0FB1, 0x0FB2, 0x0FB3
PROTOCOL_T1 = 2


class IoHeader(ctypes.Structure):
    _fields_ = [("protocol", DWORD), ("length", DWORD)]


class Driver:
    """A call that yields data gives it in hex, or else the driver's error code."""

    def __init__(self, path):
        self.library = ctypes.CDLL(str(path))

    def open(self, lun, name):
        return self.library.IFDHCreateChannelByName(DWORD(lun), name.encode())

    def close(self, lun):
        return self.library.IFDHCloseChannel(DWORD(lun))

    def presence(self, lun):
        return self.library.IFDHICCPresence(DWORD(lun))

    def slot_count(self, lun):
        return self.capability(lun, TAG_SLOTS_NUMBER, ctypes.c_ubyte())

    def capability(self, lun, tag, value):
        size = DWORD(ctypes.sizeof(value))
        self.library.IFDHGetCapabilities(DWORD(lun), DWORD(tag), byref(size), byref(value))
        return value.value

    def wait(self, lun, ms):
        address = self.capability(lun, TAG_WAIT, ctypes.c_void_p())
        return ctypes.CFUNCTYPE(ctypes.c_long, DWORD, ctypes.c_int)(address)(lun, ms)

    def stop_wait(self, lun):
        """With the two questions that macOS is seen to ask."""
        self.capability(lun, TAG_KILLABLE, ctypes.c_ubyte())
        address = self.capability(lun, TAG_STOP_WAIT, ctypes.c_void_p())
        return ctypes.CFUNCTYPE(ctypes.c_long, DWORD)(address)(lun)

    def power_up(self, lun, action=POWER_UP):
        """macOS gives the room for the ATR as 0."""
        atr, size = ctypes.create_string_buffer(33), DWORD(0)
        code = self.library.IFDHPowerICC(DWORD(lun), DWORD(action), atr, byref(size))
        code = code or self.library.IFDHSetProtocolParameters(
            DWORD(lun), DWORD(PROTOCOL_T1), 0, 0, 0, 0
        )
        return code or to_hex(atr.raw[: size.value])

    def send(self, lun, command):
        apdu = bytes.fromhex(command)
        response, size = ctypes.create_string_buffer(258), DWORD(258)
        code = self.library.IFDHTransmitToICC(
            DWORD(lun), IoHeader(1), apdu, DWORD(len(apdu)), response, byref(size), None
        )
        return code or to_hex(response.raw[: size.value])


class HostProcess(BaseManager):
    """Only a new process can have umockdev preloaded. Each thread here gets a thread there."""


HostProcess.register("Driver", Driver)
