"""couplerctl, as the tests run it."""

import json
import os
import pty
import shlex
import signal
import subprocess

from bench import BUILD

PROGRAM = BUILD / "couplerctl"


class Couplerctl:
    """With no bench, there is no pcscd at its socket."""

    def __init__(self, bench=None):
        nowhere = {**os.environ, "PCSCLITE_CSOCK_NAME": "/nonexistent/pcscd.comm"}
        self.environment = {**(bench.environment if bench else nowhere), "TERM": "xterm"}
        self.environment.pop("NO_COLOR", None)

    def run(self, line, input=""):
        return subprocess.run(
            [PROGRAM, *shlex.split(line)],
            env=self.environment,
            input=input,
            capture_output=True,
            text=True,
            timeout=60,
        )

    def __call__(self, line, **options):
        result = self.run(line, **options)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def error(self, line, status=1, **options):
        result = self.run(line, **options)
        assert result.returncode == status, result.stdout + result.stderr
        assert result.stderr.startswith("couplerctl: ")
        return result.stderr

    def start(self, line, **options):
        return subprocess.Popen([PROGRAM, *shlex.split(line)], env=self.environment, **options)

    def on_terminal(self, line, prompt=None, answer=None):
        """All that a terminal of its own shows."""
        ours, its = pty.openpty()
        process = self.start(line, stdin=its, stdout=its, stderr=its, start_new_session=True)
        os.close(its)
        shown = b""
        try:
            while chunk := os.read(ours, 4096):
                shown += chunk
                if prompt is not None and shown.endswith(prompt):
                    os.write(ours, answer)
        except OSError:  # the terminal's way to end
            pass
        os.close(ours)
        assert process.wait(timeout=30) == 0, shown
        return shown.decode()


class Watch:
    def __init__(self, bench, options=""):
        line = f"watch --json {options}"
        self.process = Couplerctl(bench).start(line, stdout=subprocess.PIPE, text=True)

    def next(self, *keys):
        event = json.loads(self.process.stdout.readline())
        return tuple(event[key] for key in keys) if keys else event

    def end(self):
        self.process.send_signal(signal.SIGINT)
        assert self.process.communicate(timeout=10)[0] == ""
        assert self.process.returncode == 0
