"""Where SELinux is enforcing, a refusal names it. A folder stands for /sys here, and
scripts/check-selinux judges the policy module."""

from pathlib import Path

import pytest

from bench import BUILD, compile_c, eventually
from couplerctl import Couplerctl

REMEDY = "ifd-coupler.cil"
# pcscd may not read the mode, so a file that cannot be read stands for its view.
each_mode = pytest.mark.parametrize(
    "mode, is_enforcing", [(None, False), ("0", False), ("1", True), ("unreadable", True)]
)


def make_root(folder, mode):
    file = folder / "sys/fs/selinux/enforce"
    file.parent.mkdir(parents=True)
    if mode == "unreadable":
        file.symlink_to("/proc/sys/vm/drop_caches")  # which not even root may read
    elif mode is not None:
        file.write_text(mode)
    return folder


def entries(*names):
    library = BUILD / "drivers/serial/libifdcoupler.so"
    return "".join(f'FRIENDLYNAME "G"\nDEVICENAME {name}\nLIBPATH {library}\n' for name in names)


def refusal(start, name, mode):
    """The driver's line, from a pcscd that sees SELinux in this mode."""
    bench = start(reader_conf=entries(name), unprivileged=True, asleep=True)
    [devices] = Path(bench.environment["COUPLER_SIM_SOCKET"]).parent.glob("umockdev.*")
    make_root(devices, mode)
    bench.wake()
    [line] = eventually(lambda: bench.logged("Permission denied"))
    return line


@each_mode
def test_a_refused_connection(start, tmp_path, monkeypatch, serve, mode, is_enforcing):
    coupler = serve("e663")
    denial = compile_c("tests/e2e/support/denied_network.c", tmp_path / "no.so", "-shared", "-fPIC")
    monkeypatch.setenv("LD_PRELOAD", str(denial))
    line = refusal(start, coupler.port, mode)
    assert ("SELinux" in line, REMEDY in line, "firewall" not in line) == (is_enforcing,) * 3


@each_mode
def test_a_refused_port(start, tmp_path, mode, is_enforcing):
    (tmp_path / "port").touch(0)
    line = refusal(start, f"{tmp_path}/port:k663", mode)
    assert ("SELinux" in line, REMEDY in line) == (is_enforcing,) * 2 and "udev rule" in line


@pytest.mark.parametrize("mode, is_enforcing", [("0", False), ("1", True)])
def test_doctor_names_it_for_the_readers_that_it_can_block(
    start, serve, silent_port, tmp_path, mode, is_enforcing
):
    (tmp_path / "ttyUSB0").touch()
    (tmp_path / "by-id").symlink_to("ttyUSB0")
    away, there = serve("e663"), serve("e663")
    away("unplug")
    blocked = [away.port, f"{tmp_path}/by-id"]
    bench = start(reader_conf=entries(away.port, there.port))
    conf = tmp_path / "reader.conf"
    conf.write_text(entries(away.port, there.port, f"{blocked[1]}:k663", f"{silent_port()}:k663"))
    line = f"doctor --root {make_root(tmp_path, mode)} --reader-conf {conf}"
    output = Couplerctl(bench).run(line).stdout
    named = [line.split()[-1] for line in output.splitlines() if "SELinux is enforcing" in line]
    assert named == blocked * is_enforcing and output.count(REMEDY) == len(named)
