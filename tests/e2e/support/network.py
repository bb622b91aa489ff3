"""Peers on loopback that are not the simulator, and names that no real server knows."""

import contextlib
import socket
import threading

import pytest

from bench import compile_c

LINK_STATE, LINK_ERROR = 0x0007A105, 0x0007A106
H = bytes.fromhex


def frame(endpoint, type, parameters, payload=b""):
    return bytes([endpoint, type]) + len(payload).to_bytes(4, "little") + parameters + payload


def read_frame(connection):
    header = connection.recv(11, socket.MSG_WAITALL)
    size = int.from_bytes(header[2:6], "little")
    return header + (connection.recv(size, socket.MSG_WAITALL) if size else b"")


def link_of(bench, name="Gate"):
    """Its state and its last error."""
    with contextlib.closing(bench.direct(reader=name)) as direct:
        return tuple(direct.attribute(each)[:-1].decode() for each in (LINK_STATE, LINK_ERROR))


@pytest.fixture
def listen():
    """Gives the device name of a port whose connections go to `talk`, one after another. With no
    `talk` they are never accepted, and after the first few not even acknowledged."""
    with contextlib.ExitStack() as stack:

        def serve(listener, talk):
            with contextlib.suppress(OSError):
                while True:
                    with listener.accept()[0] as connection, contextlib.suppress(OSError):
                        talk(connection)

        def start(talk=None):
            listener = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=0))
            stack.callback(listener.shutdown, socket.SHUT_RDWR)
            if talk is not None:
                threading.Thread(target=serve, args=(listener, talk), daemon=True).start()
            return f"tcp:127.0.0.1:{listener.getsockname()[1]}"

        yield start


@pytest.fixture
def names_asked(monkeypatch, tmp_path):
    """gate.test is 127.0.0.1, slow.test is never answered, and no other name exists."""
    flags = ["-D_GNU_SOURCE", "-shared", "-fPIC"]
    library = compile_c("tests/e2e/support/fake_names.c", tmp_path / "fake_names.so", *flags)
    record = tmp_path / "names"
    record.touch()
    monkeypatch.setenv("LD_PRELOAD", str(library), prepend=":")
    monkeypatch.setenv("FAKE_NAMES", str(record))
    return lambda: set(record.read_text().split())
