"""The routes by which the driver reaches a serial port: a pty, or a UART through libserialport."""

import pytest

from bench import BUILD, SERIAL_LIBRARY, compile_c
from judges import need

UARTS = ["libserialport-0.1.1", "libserialport-0.1.2"]
ROUTES = ["pty", *UARTS]


def entry(device, name="Gate"):
    return f'FRIENDLYNAME "{name}"\nDEVICENAME {device}\nLIBPATH {SERIAL_LIBRARY}\n'


@pytest.fixture(scope="session")
def fake_uart(tmp_path_factory):
    library = tmp_path_factory.mktemp("uart") / "fake_uart.so"
    flags = ["-D_GNU_SOURCE", "-shared", "-fPIC", "-lserialport"]
    return compile_c("tests/e2e/support/fake_uart.c", library, *flags)


@pytest.fixture(params=ROUTES)
def route(request, fake_uart, monkeypatch, tmp_path):
    """Holds for each program that the test starts. Fails a test that has not taken the route."""
    if request.param == "pty":
        yield
        return
    library = BUILD / "peers" / request.param / "libserialport.so.0"
    need(library)
    trace = tmp_path / "libserialport-trace"
    trace.touch()
    monkeypatch.setenv("LD_LIBRARY_PATH", str(library.parent), prepend=":")
    monkeypatch.setenv("LD_PRELOAD", str(fake_uart), prepend=":")
    monkeypatch.setenv("FAKE_UART", "1")
    monkeypatch.setenv("FAKE_UART_TRACE", str(trace))
    yield
    for function in ("sp_open", "sp_set_baudrate"):
        assert f"{library}: {function} returning SP_OK" in trace.read_text()
