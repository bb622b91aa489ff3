"""A thin layer over pyscard, in which bytes are hex text and failures are exceptions."""

import ctypes
import glob
import os

# The client library of pcsc-lite 2.5.2 refuses a pcscd with fewer slots than one that it met
# before, and a test process meets hundreds. So scripts/with-latest-pcsc names the folder of the
# machine's own library, which pyscard then finds loaded. The programs under test get the new one.
if folder := os.environ.get("TESTS_LIBPCSCLITE_FOLDER"):
    for path in sorted(glob.glob(f"{folder}/libpcsclite*.so.1"), reverse=True):
        ctypes.CDLL(path)
LIBRARY = ctypes.CDLL("libpcsclite.so.1")

from smartcard import scard  # noqa: E402


class PcscError(Exception):
    def __init__(self, code):
        self.code = code & 0xFFFFFFFF
        # pcsc-lite gives SCARD_E_UNEXPECTED and SCARD_E_UNSUPPORTED_FEATURE one number.
        self.name = max(
            name
            for name in dir(scard)
            if name.startswith(("SCARD_E_", "SCARD_W_", "SCARD_F_"))
            and getattr(scard, name) & 0xFFFFFFFF == self.code
        )
        super().__init__(self.name)


def checked(result):
    code, *values = result if isinstance(result, (list, tuple)) else [result]
    if code != scard.SCARD_S_SUCCESS:
        raise PcscError(code)
    return values[0] if len(values) == 1 else values


def to_hex(data):
    return bytes(data).hex(" ").upper()


def text_hex(text):
    return to_hex(text.encode())


def control_code(number):
    return 0x42000000 + number


class Context:
    def __init__(self):
        self.handle = checked(scard.SCardEstablishContext(scard.SCARD_SCOPE_SYSTEM))

    def release(self):
        scard.SCardReleaseContext(self.handle)

    def names(self):
        """pyscard asks twice, and decodes garbage if a reader goes in between. One call does not."""
        names, size = ctypes.create_string_buffer(4096), ctypes.c_ulong(4096)
        code = LIBRARY.SCardListReaders(ctypes.c_long(self.handle), None, names, ctypes.byref(size))
        return names.raw.decode().rstrip("\0").split("\0") if code == 0 else []

    def state(self, name):
        """Whether there is a card that answers, how many card events there were, and the ATR."""
        unaware = [(name, scard.SCARD_STATE_UNAWARE)]
        [(_, state, atr)] = checked(scard.SCardGetStatusChange(self.handle, 0, unaware))
        present = bool(state & scard.SCARD_STATE_PRESENT)
        return ("mute" if state & scard.SCARD_STATE_MUTE else present), state >> 16, to_hex(atr)


class Connection:
    """With a context of its own, so that threads do not wait for each other."""

    def __init__(self, name, direct=False, protocols=None):
        self.context = Context()
        mode = scard.SCARD_SHARE_DIRECT if direct else scard.SCARD_SHARE_SHARED
        either = scard.SCARD_PROTOCOL_T0 | scard.SCARD_PROTOCOL_T1
        try:
            self.handle, self.protocol = checked(
                scard.SCardConnect(
                    self.context.handle, name, mode, protocols or (0 if direct else either)
                )
            )
        except PcscError:
            self.context.release()
            raise

    def close(self, disposition=scard.SCARD_LEAVE_CARD):
        if self.handle is not None:
            scard.SCardDisconnect(self.handle, disposition)
            self.context.release()
        self.handle = None

    def reset(self, how=scard.SCARD_RESET_CARD):
        self.protocol = checked(
            scard.SCardReconnect(self.handle, scard.SCARD_SHARE_SHARED, self.protocol, how)
        )

    def send(self, apdu):
        if self.protocol == scard.SCARD_PROTOCOL_UNDEFINED:
            return self.send_with_no_protocol(bytes.fromhex(apdu))
        command = list(bytes.fromhex(apdu))
        return to_hex(checked(scard.SCardTransmit(self.handle, self.protocol, command)))

    def send_with_no_protocol(self, command):
        """pyscard would name SCARD_PROTOCOL_RAW in place of none."""
        header = (ctypes.c_ulong * 2)(0, 2 * ctypes.sizeof(ctypes.c_ulong))
        answer, size = ctypes.create_string_buffer(258), ctypes.c_ulong(258)
        sent = (ctypes.c_long(self.handle), header, command, ctypes.c_ulong(len(command)))
        code = LIBRARY.SCardTransmit(*sent, None, answer, ctypes.byref(size))
        if code != 0:
            raise PcscError(code)
        return to_hex(answer.raw[: size.value])

    def control(self, code, data=""):
        return to_hex(checked(scard.SCardControl(self.handle, code, list(bytes.fromhex(data)))))

    def escape(self, data):
        return self.control(control_code(3500), data)

    def attribute(self, identifier):
        """pyscard asks for the size first, and fails if the value grows before its second call."""
        value, size = ctypes.create_string_buffer(264), ctypes.c_ulong(264)
        asked = (ctypes.c_long(self.handle), ctypes.c_ulong(identifier))
        checked(LIBRARY.SCardGetAttrib(*asked, value, ctypes.byref(size)))
        return value.raw[: size.value]

    def play(self, dialogue, send=None):
        """Checks lines of "command -> answer", in which xx is any byte."""
        for line in dialogue.strip().splitlines():
            command, expected = line.split("#")[0].split("->")
            answer = (send or self.send)(command)
            assert fits(answer, expected), f"{line.strip()}, but got {answer}"


def fits(answer, pattern):
    answer, pattern = answer.replace(" ", ""), pattern.replace(" ", "").upper()
    return len(answer) == len(pattern) and all(p in (a, "X") for a, p in zip(answer, pattern))
