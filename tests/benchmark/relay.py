"""Puts a distance between the driver and a coupler, both of which are on loopback."""

import contextlib
import queue
import socket
import threading
import time


def in_thread(action, *arguments):
    threading.Thread(target=action, args=arguments, daemon=True).start()


def deliver(segments, sink):
    with contextlib.suppress(OSError):
        while True:
            due, data = segments.get()
            time.sleep(max(0, due - time.monotonic()))
            if not data:
                return sink.shutdown(socket.SHUT_WR)
            sink.sendall(data)


def carry(source, sink, delay, not_before):
    """Each segment is late by itself, and does not wait for the delay of the one before."""
    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    segments = queue.SimpleQueue()
    in_thread(deliver, segments, sink)
    with contextlib.suppress(OSError):
        while data := source.recv(65536):
            segments.put((max(time.monotonic(), not_before) + delay, data))
    segments.put((time.monotonic() + delay, b""))


def accept(listener, port, round_trip):
    with contextlib.suppress(OSError):
        while True:
            near = listener.accept()[0]
            # The kernel has shaken hands at once, so the first bytes make up for that round trip.
            connected = time.monotonic() + round_trip
            far = socket.create_connection(("127.0.0.1", port))
            in_thread(carry, near, far, round_trip / 2, connected)
            in_thread(carry, far, near, round_trip / 2, connected)


@contextlib.contextmanager
def relay(port, round_trip):
    """Gives a port that leads to `port`, with a round trip of that many seconds."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        in_thread(accept, listener, port, round_trip)
        try:
            yield listener.getsockname()[1]
        finally:
            listener.shutdown(socket.SHUT_RDWR)
