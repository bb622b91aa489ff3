"""The driver's own interface, for what pcscd cannot do or never does.

A scenario runs in a process of its own: python3 handler.py SCENARIO DEVICENAME...
"""

import ctypes
import itertools
import os
import sys
import threading
import time
from ctypes import byref, c_int, c_long, c_ulong
from pathlib import Path

SUCCESS, PRESENT = 0, 615
POWER_UP = 500
SLOTS_NUMBER, STOP_FUNCTION, WAIT_FUNCTION = 0x0FAE, 0x0FB2, 0x0FB3


class Header(ctypes.Structure):
    _fields_ = [("protocol", c_ulong), ("length", c_ulong)]


class Slot:
    def __init__(self, library, reader, index, device):
        self.library, self.device = library, device.encode()
        self.lun = c_ulong(reader << 16 | index)

    def open(self):
        return self.library.IFDHCreateChannelByName(self.lun, self.device)

    def close(self):
        return self.library.IFDHCloseChannel(self.lun)

    def capability(self, tag):
        value, size = ctypes.create_string_buffer(8), c_ulong(8)
        assert self.library.IFDHGetCapabilities(self.lun, c_ulong(tag), byref(size), value) == 0
        return int.from_bytes(value.raw[: size.value], sys.byteorder)

    def start_waiting(self):
        wait = ctypes.CFUNCTYPE(c_long, c_ulong, c_int)(self.capability(WAIT_FUNCTION))

        def follow():
            while wait(self.lun, -1) == SUCCESS:
                self.is_present()

        thread = threading.Thread(target=follow)
        thread.start()
        return thread

    def is_present(self):
        return self.library.IFDHICCPresence(self.lun) == PRESENT

    def power_up(self):
        atr, size = ctypes.create_string_buffer(33), c_ulong(33)
        return self.library.IFDHPowerICC(self.lun, c_ulong(POWER_UP), atr, byref(size))

    def send(self, apdu):
        answer, size = ctypes.create_string_buffer(258), c_ulong(258)
        result = self.library.IFDHTransmitToICC(
            self.lun, Header(1, 16), apdu, c_ulong(len(apdu)), answer, byref(size), None
        )
        assert result == SUCCESS
        return answer.raw[: size.value]


def open_all(library, devices):
    slots = []
    for reader, device in enumerate(devices):
        first = Slot(library, reader, 0, device)
        assert first.open() == SUCCESS
        others = [
            Slot(library, reader, i, device) for i in range(1, first.capability(SLOTS_NUMBER))
        ]
        assert all(slot.open() == SUCCESS for slot in others)
        slots += [first, *others]
    return slots


def descriptors_and_threads():
    return len(os.listdir("/proc/self/fd")), threading.active_count()


def close_in_every_order(library, devices):
    before = descriptors_and_threads()
    for order in itertools.permutations(range(3)):
        slots = open_all(library, devices)
        for unused in slots[3:]:
            unused.close()
        threads = [slot.start_waiting() for slot in slots[:3]]
        assert slots[order[0]].close() == SUCCESS
        assert slots[order[0]].close() != SUCCESS
        assert slots[order[1]].close() == slots[order[2]].close() == SUCCESS
        for thread in threads:
            thread.join()
    assert descriptors_and_threads() == before


def fail_to_open_the_second_slot(library, devices):
    before = descriptors_and_threads()
    first, second = Slot(library, 0, 0, devices[0]), Slot(library, 0, 1, devices[0])
    assert first.open() == SUCCESS and second.open() != SUCCESS and first.open() != SUCCESS
    assert second.close() != SUCCESS
    assert first.power_up() == SUCCESS and first.close() == SUCCESS
    assert descriptors_and_threads() == before


def use_every_slot_at_once(library, devices):
    slots = open_all(library, devices)
    done = []

    def use(number, slot):
        while not slot.is_present():  # the host is not kept waiting for all of so many readers
            time.sleep(0.05)
        assert slot.power_up() == SUCCESS
        for count in range(5):
            data = bytes([number, count])
            assert slot.send(b"\x80\xee\x00\x00\x02" + data) == data + b"\x90\x00"
        done.append(number)

    threads = [threading.Thread(target=use, args=each) for each in enumerate(slots)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert all(slot.close() == SUCCESS for slot in slots)
    print(len(done))


def open_through_the_second_copy(library, devices):
    """Prints for each copy whether its record of the opens is in use. The tag is the driver's own."""
    bundle = Path(os.environ["BUILD_DIR"]) / "drivers/ifd-coupler.bundle"
    second = ctypes.CDLL(str(bundle / "Contents/Linux/libifdcoupler.so"))
    assert Slot(second, 0, 0, devices[0]).open() == SUCCESS
    for copy in (library, second):
        asker = Slot(copy, 0xFFFF, 0xFFFF, "")
        print(any(ctypes.string_at(asker.capability(0x0007FF01), 64)))


if __name__ == "__main__":
    path = Path(os.environ["BUILD_DIR"]) / "drivers/serial/libifdcoupler.so"
    globals()[sys.argv[1]](ctypes.CDLL(str(path)), sys.argv[2:])
