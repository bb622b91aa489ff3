"""The code of docs/recipes.md, and a machine in a folder to paste it into."""

import os
import re
import shutil
import signal
import subprocess

from bench import BUILD, ROOT
from judges import need

# Nothing that a recipe does as root may reach the real machine, so what is not known here fails.
SUDO = """#!/bin/sh
echo "$*" >> "$SUDO_RECORD"
case $1 in
tee | couplerctl) exec "$@" ;;
systemctl | udevadm | useradd) ;;
systemd-run)
    shift
    while [ "${1#--}" != "$1" ]; do shift; done
    exec "$@" ;;
*) echo "sudo $1 has no stand-in" >&2; exit 1 ;;
esac
"""


def read_recipes():
    """From each recipe's heading to its text."""
    _, *parts = re.split(r"^## (.*)\n", (ROOT / "docs/recipes.md").read_text(), flags=re.M)
    return dict(zip(parts[::2], parts[1::2]))


RECIPES = read_recipes()


def blocks(heading):
    return re.findall(r"^```\w*\n(.*?)^```$", RECIPES[heading], re.M | re.S)


class Machine:
    """It has its own /etc, with the files that are installed there, and a pcscd on the simulator."""

    def __init__(self, folder, start):
        self.start = start
        self.bench = None
        self.readers = ""
        self.scripts = []
        self.home, self.etc, self.bin = (folder / name for name in ("home", "etc", "bin"))
        self.rules = self.etc / "polkit-1/rules.d"
        self.settings = self.etc / "ifd-coupler.conf"
        self.reader_conf = self.etc / "reader.conf.d/ifd-coupler"
        for each in (
            self.home,
            self.bin,
            self.rules,
            self.reader_conf.parent,
            self.etc / "udev/rules.d",
        ):
            each.mkdir(parents=True)
        shutil.copy(ROOT / "etc/ifd-coupler.conf", self.settings)
        shutil.copy(ROOT / "etc/reader.conf", self.reader_conf)
        self.sudo_record = folder / "sudo-record"
        (self.bin / "sudo").write_text(SUDO)
        (self.bin / "sudo").chmod(0o755)

    def boot(self, readers=""):
        self.readers = readers
        self.bench = self.start(readers, self.settings.read_text(), self.reader_conf.read_text())
        return self.bench

    def save(self, name, text):
        self.scripts.append(self.home / name)
        self.scripts[-1].write_text(text)

    def open_shell(self, code):
        need(code, *(path.read_text() for path in self.scripts))
        environment = self.bench.environment if self.bench else os.environ
        # Debian's own Python is the one that has pyscard.
        path = f"{self.bin}:{BUILD}:/usr/bin:{os.environ['PATH']}"
        self.sudo_record.write_text("")
        return subprocess.Popen(
            ["bash", "-c", code.replace(" /etc/", f" {self.etc}/")],
            env={**environment, "PATH": path, "SUDO_RECORD": str(self.sudo_record)},
            cwd=self.home,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
        )

    def run(self, code):
        shell = self.open_shell(code)
        try:
            output, errors = shell.communicate(timeout=60)
        finally:
            end_shell(shell)
        if "systemctl restart pcscd" in self.done_as_root():
            self.boot(self.readers)
        return subprocess.CompletedProcess(code, shell.returncode, output, errors)

    def paste(self, code):
        """Each of its commands must succeed."""
        result = self.run(f"set -e -o pipefail\n{code}")
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def done_as_root(self):
        return self.sudo_record.read_text().splitlines()


def end_shell(shell):
    """With all that it has started."""
    if shell.poll() is None:
        os.killpg(shell.pid, signal.SIGTERM)
        shell.communicate(timeout=30)
