"""A running simulator with its private pcscd, as the tests see it."""

import contextlib
import ctypes
import functools
import json
import os
import re
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest

from judges import ACSCCID, BUILD, DRIVERS, LIBCCID, ROOT, need  # noqa: F401 (for the tests)
from messages import FROM_READER, GET_SLOT_STATUS, NOTIFICATION, TO_READER, TRANSMIT, XFR_BLOCK
from messages import parse_trace
from pcsc import Connection, Context, PcscError, scard, to_hex

SIM = BUILD / "coupler-sim"
BUNDLE = BUILD / "drivers/ifd-coupler.bundle"
SERIAL_LIBRARY = f"{DRIVERS}/serial/libifdcoupler.so"  # the simulator redirects it

FOUR_READERS = ["csb6", "acr128u", "k663", "multi-iso"]
THREE_LINKS = ["csb6", "k663", "multi-iso"]
EACH_LINK = [*THREE_LINKS, "e663"]
NETWORK_MODELS = ["e663", "springpark"]
# How the driver watches the card on a Multi-ISO.
SWAP_CHECKS = [f"04 00 FF CA 00 00 {size:02X}" for size in (1, 4, 7, 8, 10)]
# The driver asks for 0.5 s. The rest is for its threads to get a core.
QUIET_SECONDS = 1
CLASSIC_1K_ATR = "3B 8F 80 01 80 4F 0C A0 00 00 03 06 03 00 01 00 00 00 00 6A"


def storage_atr(pix):
    """As PC/SC Part 3 lays it out."""
    body = bytes.fromhex(f"8F 80 01 80 4F 0C A0 00 00 03 06 {pix} 00 00 00 00")
    check = 0
    for byte in body:
        check ^= byte
    return to_hex(b"\x3b" + body + bytes([check]))


def eventually(condition, seconds=10, interval=0.003):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(interval)
    return result


def fails_with(*names):
    return pytest.raises(PcscError, match="|".join(names))


def run_sim(*arguments, **options):
    need(*arguments)
    command = [SIM, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


@functools.cache
def usb_models():
    """From each of the simulator's USB models to its slots."""
    rows = (line.partition("USB CCID") for line in run_sim("models").stdout.splitlines())
    return {name.split()[0]: slots.replace(",", " ").split() for name, usb, slots in rows if usb}


def in_background(action):
    pool = ThreadPoolExecutor(1)
    future = pool.submit(action)
    pool.shutdown(wait=False)
    return future


def attempt(action):
    try:
        return action()
    except PcscError:
        return None


def obey_permissions():
    """Takes from root, for the next program, the right to open any file."""
    drop_capability, override_permissions = 24, 1
    ctypes.CDLL(None).prctl(drop_capability, override_permissions, 0, 0, 0)


def compile_c(source, output, *flags):
    """With pcsc-lite's headers."""
    headers = subprocess.check_output(["pkg-config", "--cflags", "libpcsclite"], text=True).split()
    subprocess.run(["cc", *headers, "-o", output, ROOT / source, *flags], check=True)
    return output


def sanitized(environment):
    """For a program that loads the driver: scripts/test-with names the runtime it needs."""
    runtime = os.environ.get("SANITIZER_RUNTIME")
    if runtime is None:
        return environment
    options = environment.get("ASAN_OPTIONS", "") + ":detect_leaks=0"  # Python's are not ours
    return {**environment, "LD_PRELOAD": runtime, "ASAN_OPTIONS": options}


def name_mark(model, number):
    """A pattern for the names of a reader's slots, from MODEL[:OPTION]..."""
    product = {"acr122u": "ACR122U", "acr1281u-c1": "ACR1281", "acr1252u": "ACR1252"}
    name, *options = model.split(":")
    if "usb-serial=no" in options or (name in product and "usb-serial=yes" not in options):
        return f"^(?!.*51D0).*{product.get(name, '')}"
    return f"51D0{number + 1:04X}"


class Steered:
    """What `run` and `serve` have in common."""

    def __call__(self, *arguments):
        if arguments[0] == "fault" and "clear" in arguments:
            self.check_faults_fired()
        return self.order(*arguments)

    def order(self, *arguments):
        result = run_sim(*arguments, env=self.environment)
        assert (result.returncode, result.stderr) == (0, ""), arguments
        return result.stdout

    def all_signs(self):
        return json.loads(self.order("show", "--json"))

    def signs(self, reader=0):
        return self.all_signs()[reader]

    def waiting_faults(self):
        """The faults that were armed and have never fired, each with its reader's number."""
        readers = enumerate(self.all_signs())
        return [(reader, fault) for reader, signs in readers for fault in signs["waiting_faults"]]

    def check_faults_fired(self):
        waiting = self.waiting_faults()
        assert waiting == [], f"these faults never fired: {waiting}"

    def withdraw_faults(self, reader=0):
        """`fault clear`, for a test whose faults need not have fired."""
        self.order("fault", "clear", "-r", reader)

    def wire(self, reader=0):
        return [line for line in parse_trace(self.trace.read_text()) if line.reader == reader]

    def messages(self, direction=TO_READER, reader=0):
        return [line.message for line in self.wire(reader) if line.direction == direction]

    def commands(self, type, reader=0):
        return [message for message in self.messages(TO_READER, reader) if message.type == type]

    def replies(self, reader=0):
        return self.messages(FROM_READER, reader)

    def count(self, command, reader=0):
        """How many of the messages to the reader held these bytes."""
        return sum(command in message for message in self.messages(reader=reader))

    def apdus(self, reader=0):
        """Each APDU on the wire, with its answer."""
        pairs = []
        for sent, received in zip(self.messages(reader=reader), self.replies(reader)):
            if sent.type == XFR_BLOCK:
                pairs.append((sent.data, received.data))
            elif sent.type == TRANSMIT and sent.payload not in SWAP_CHECKS:
                pairs.append((sent.apdu, received.data))
        return pairs


class Served(Steered):
    def __init__(self, folder, model, *arguments, traced=True):
        self.port = folder / "port"
        self.trace = folder / "trace"
        is_on_network = model.split(":")[0] in NETWORK_MODELS
        place = ["--tcp", "0"] if is_on_network else ["--link", self.port]
        command = [SIM, "serve", model, *place, *arguments]
        command += ["--trace", self.trace] * traced
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        name, value = self.process.stdout.readline().split()[1].split("=")
        self.environment = {**os.environ, name: value}
        if is_on_network:
            self.tcp_port = self.signs()["tcp_port"]
            self.port = f"tcp:127.0.0.1:{self.tcp_port}"

    def stop(self):
        self.process.terminate()
        self.process.communicate(timeout=20)
        assert self.process.returncode == 0


class Bench(Steered):
    def __init__(
        self,
        folder,
        socket_link,
        arguments,
        traced=True,
        journalled=True,
        unprivileged=False,
        asleep=False,
    ):
        """While it is asleep, pcscd has yet to be started by its first client."""
        need(*arguments)
        self.trace = folder / "trace"
        self.log_file = folder / "log"
        self.journal_file = folder / "journal"
        arguments = ["--journal", self.journal_file] * journalled + arguments
        arguments += ["--trace", self.trace] * traced
        self.connections = []
        pairs = zip(arguments, arguments[1:])
        self.models = [model for flag, model in pairs if flag in ("-r", "--reader")]
        drivers = [str(name) for flag, name in zip(arguments, arguments[1:]) if flag == "--driver"]
        self.has_only_peers = bool(drivers) and not any(BUNDLE.name in name for name in drivers)
        self.expected_status = 0
        report = "echo $PCSCLITE_CSOCK_NAME $COUPLER_SIM_SOCKET $COUPLER_SIM_PCSCD_PID; cat"
        self.process = subprocess.Popen(
            [SIM, "run", "--on-demand", "--log", self.log_file, *arguments]
            + ["--", "sh", "-c", report],
            stdin=subprocess.PIPE,
            preexec_fn=obey_permissions if unprivileged else None,
            stdout=subprocess.PIPE,
            text=True,
        )
        report = self.process.stdout.readline()
        assert report, f"the simulator ended with status {self.process.wait()}"
        socket, control, pid = report.split()
        self.pcscd_pid = int(pid)
        self.environment = {
            **os.environ,
            "PCSCLITE_CSOCK_NAME": socket,
            "COUPLER_SIM_SOCKET": control,
            "COUPLER_SIM_PCSCD_PID": pid,
        }
        socket_link.unlink(missing_ok=True)
        socket_link.symlink_to(socket)
        self.context = None
        if not asleep:
            self.wake()

    def __call__(self, *arguments):
        """A peer loses a notification that comes while pcscd's event thread is not waiting. The end
        of a connection makes that thread look again."""
        if not self.has_only_peers or arguments[0] not in ("insert", "remove"):
            return super().__call__(*arguments)
        command = in_background(lambda: Steered.__call__(self, *arguments))
        while not wait([command], timeout=1).done:
            for name in self.names():
                Connection(name, direct=True).close()
        return command.result()

    def wake(self):
        self.context = Context()

    def stop(self):
        for connection in self.connections:
            connection.close()
        if self.context is not None:
            self.context.release()
        with contextlib.suppress(BrokenPipeError):
            self.process.stdin.close()
        self.process.stdout.close()
        assert self.process.wait(timeout=30) == self.expected_status, self.log_file.read_text()

    def interrupt_pcscd(self):
        """Until it has gone. SIGINT makes pcscd close its readers, which SIGTERM does not."""
        self.expected_status = 125  # pcscd reports failure after an interrupt, whatever happened
        self.context.release()
        os.kill(self.pcscd_pid, signal.SIGINT)
        # pcscd 1.9.9 can go back to sleep before it has noted the first one. A third would kill it.
        time.sleep(1)
        with contextlib.suppress(ProcessLookupError):
            os.kill(self.pcscd_pid, signal.SIGINT)
        eventually(lambda: not os.path.exists(f"/proc/{self.pcscd_pid}"))

    def names(self, reader=None):
        names = sorted(self.context.names())
        if reader is None:
            return names
        marks = [name_mark(model, number) for number, model in enumerate(self.models)]
        mark = marks[reader] if reader < len(marks) else name_mark("", reader)
        assert marks.count(mark) < 2, "these readers have the same name: give one :usb-serial=yes"
        return [name for name in names if re.search(mark, name)]

    def name(self, slot=None, reader=0):
        """Of the contactless slot, if no other is given. A text picks a reader by its name."""
        if isinstance(reader, str):
            return [name for name in self.names() if reader in name][slot or 0]
        names = self.names(reader)
        if not names:  # a USB reader leaves the list while it restarts
            raise PcscError(scard.SCARD_E_UNKNOWN_READER)
        if slot is None:
            has_contact_first = "ACR128U" in names[0] or "1S Dual" in names[0]
            slot = 1 if has_contact_first and len(names) > 1 else 0
        return names[slot]

    def connect(self, slot=None, reader=0, **options):
        self.connections.append(Connection(self.name(slot, reader), **options))
        return self.connections[-1]

    def direct(self, slot=None, reader=0):
        return self.connect(slot, reader, direct=True)

    def present(self, slot=None, reader=0):
        return self.context.state(self.name(slot, reader))[0]

    def events(self, slot=None, reader=0):
        return self.context.state(self.name(slot, reader))[1]

    def atr(self, slot=None, reader=0):
        return self.context.state(self.name(slot, reader))[2]

    def await_card(self, present=True, slot=None, reader=0, events=None):
        def has_come():
            state = self.context.state(self.name(slot, reader))
            return state[0] == present and events in (None, state[1])

        eventually(has_come)

    def await_steady_state(self, reader=0):
        """The driver takes notifications at their word after a spell with no notification and no
        GetSlotStatus. With no trace to show those, the spell counts from now."""
        if not self.trace.exists():
            time.sleep(QUIET_SECONDS)
            return
        always_notifies = self.signs(reader)["model"] in [*usb_models(), *NETWORK_MODELS]
        seen, since = None, None

        def has_been_quiet():
            nonlocal seen, since
            now = time.monotonic()
            count = self.count_disturbances(reader, always_notifies)
            if count != seen:
                seen, since = count, time.monotonic()
            return now - since >= QUIET_SECONDS

        eventually(has_been_quiet, seconds=30, interval=0.05)

    def count_disturbances(self, reader, always_notifies):
        """Polls do not count. A peer may poll any reader, and the driver polls a serial reader until
        its first notification."""
        count, notifies, is_asked = 0, always_notifies, False
        for _, direction, message in self.wire(reader):
            if direction == NOTIFICATION:
                count, notifies = count + 1, True
                continue
            if direction == TO_READER:
                is_asked = message.type == GET_SLOT_STATUS
            count += is_asked and notifies and not self.has_only_peers
        return count

    def await_link(self, reader=0):
        """Until the driver has opened a serial reader again."""
        eventually(lambda: self.answers(reader))

    def answers(self, reader):
        model = self.signs(reader)["model"]
        harmless = {"multi-iso": "80", "acr128u": "E0 00 00 18 00"}.get(model, "58 20 01")
        with contextlib.suppress(PcscError), contextlib.closing(
            Connection(self.name(None, reader), True)
        ) as direct:
            return direct.escape(harmless)

    def journal(self):
        """The UID and the APDU of each command that a processor card has run."""
        return [tuple(line.split()) for line in self.journal_file.read_text().splitlines()]

    def log(self):
        """The driver's lines."""
        assert not self.has_only_peers, "a driver that is not loaded logs nothing"
        return [line for line in self.log_file.read_text().splitlines() if "ifd-coupler:" in line]

    def whole_log(self):
        """pcscd's lines too, but for its remarks on a client library that is older than itself."""
        lines = self.log_file.read_text().splitlines()
        return [line for line in lines if not re.search(r"protocol (mismatch!|is 4:\d)$", line)]

    def loaded_drivers(self):
        """The file names of the driver libraries in pcscd."""
        maps = Path(f"/proc/{self.pcscd_pid}/maps").read_text()
        return set(re.findall(r"/(lib(?:ifdcoupler|ccid|acsccid)\.so)", maps))

    def logged(self, *parts):
        return [line for line in self.log() if all(part in line for part in parts)]

    def tool(self, *command, **options):
        need(*command)
        result = subprocess.run(
            command, env=self.environment, capture_output=True, text=True, timeout=60, **options
        )
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout
