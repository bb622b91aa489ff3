import contextlib
import itertools
import os
import pty
import shlex
import tempfile
from collections import Counter
from pathlib import Path

import pytest

from bench import Bench, Served
from network import listen, names_asked  # noqa: F401 (fixtures)
from peer_drivers import peer_options


def pytest_configure():
    """Some tests make files for another user to read."""
    os.umask(0o022)


def pytest_collection_modifyitems(items):
    unfit = "old_pcsc" if "TESTS_LIBPCSCLITE_FOLDER" in os.environ else "latest_pcsc"
    items[:] = [item for item in items if not item.get_closest_marker(unfit)]


def left_out(config):
    """How many tests were skipped for each reason."""
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    reports = reporter.stats.get("skipped", []) if reporter else []
    return Counter(report.longrepr[2].removeprefix("Skipped: ") for report in reports)


def pytest_sessionfinish(session):
    if left_out(session.config) and os.environ.get("LEAVE_OUT_NOTHING"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter, config):
    if reasons := left_out(config):
        terminalreporter.section("comparisons that were left out")
    for reason, count in sorted(reasons.items()):
        terminalreporter.line(f"{count:4} with {reason}")


def finish(simulator):
    """A fault that never fired has tested nothing."""
    try:
        simulator.check_faults_fired()
    finally:
        simulator.stop()


@pytest.fixture(scope="session", autouse=True)
def socket_link():
    """libpcsclite reads the socket's name once, so each simulator is reached through one link."""
    with tempfile.TemporaryDirectory(prefix="e2e.", dir="/tmp") as folder:
        link = Path(folder) / "pcscd"
        os.environ["PCSCLITE_CSOCK_NAME"] = str(link)
        for name in ("IFD_COUPLER_CONF", "COUPLER_SIM_SOCKET", "COUPLER_SIM_PCSCD_PID"):
            os.environ.pop(name, None)
        yield link


@pytest.fixture
def new_folder(tmp_path):
    numbers = itertools.count()

    def make():
        folder = tmp_path / str(next(numbers))
        folder.mkdir()
        return folder

    return make


@pytest.fixture
def serve(new_folder):
    """Starts `coupler-sim serve`."""
    with contextlib.ExitStack() as started:

        def start(model, *arguments):
            served = Served(new_folder(), model, *arguments)
            started.callback(finish, served)
            return served

        yield start


@pytest.fixture
def silent_port():
    """Makes a serial port on which nothing answers. `start` depends on this fixture, so that pcscd
    ends first: the driver would go on to open the next terminal that gets the same name."""
    with contextlib.ExitStack() as opened:

        def make():
            ends = pty.openpty()
            for end in ends:
                opened.callback(os.close, end)
            return os.ttyname(ends[1])

        yield make


@pytest.fixture
def start(new_folder, socket_link, serve, silent_port):
    """Starts `coupler-sim run` with these options, in place of the one before."""
    running = []

    def start_bench(options="", settings=None, reader_conf=None, **bench_options):
        while running:
            finish(running.pop())
        folder = new_folder()
        arguments = shlex.split(options)
        for option, text in (("--settings", settings), ("--reader-conf", reader_conf)):
            if text is not None:
                path = folder / option.strip("-")
                path.write_bytes(text if isinstance(text, bytes) else text.encode())
                arguments += [option, path]
        running.append(Bench(folder, socket_link, arguments, **bench_options))
        return running[-1]

    yield start_bench
    while running:
        finish(running.pop())


@pytest.fixture
def peer(start, new_folder):
    """Starts a model under libccid or acsccid."""
    return lambda model, cards="": start(f"{peer_options(model, new_folder())} {cards}")


@pytest.fixture
def write(tmp_path):
    """Writes a card's file, with a name that tells nothing, since formats are recognised by content."""

    def write_file(content):
        path = tmp_path / "dump"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file
