#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Shows that tools/vm is transparent, and that it notices each failure."""

import os
import select
import subprocess
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "scenarios"))

from lib import tap  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]
VM = str(ROOT / "tools/vm")


def vm(script, *arguments, options=(), **kwargs):
    kwargs.setdefault("input", b"")
    return subprocess.run(
        [VM, *options, "--", "sh", "-c", script, "sh", *arguments],
        capture_output=True, **kwargs)


def expect(run, status, message):
    assert run.returncode == status and message in run.stderr, run


def test_streams_arguments_directory_and_status_pass_through():
    words = ["a  b", "", "'\"\\", "$(x) `y` *", "line\nbreak", "--", "é"]
    data = bytes(range(256)) * 4096
    with tempfile.TemporaryDirectory(dir="/tmp") as directory:
        Path(directory, "file").write_bytes(b"from the host\r\n")
        run = vm('printf "%s|" "$@"; cat file >&2; cat; echo guest >file; '
                 "sleep 1000 & exit 42", *words, input=data, cwd=directory)
        assert Path(directory, "file").read_bytes() == b"from the host\r\n"
    assert run.returncode == 42, run.stderr
    assert run.stderr == b"from the host\r\n", run.stderr
    assert run.stdout == "".join(f"{w}|" for w in words).encode() + data


def test_the_guest_is_ready_for_network_tests():
    run = vm("""set -e
        grep -q '^SigIgn:.0*$' /proc/self/status
        touch /etc/file && exit 1
        touch "$BEST_ROOT/file" && exit 1
        touch /run/file /dev/shm/file
        ip netns add a
        ip link add v netns a type veth peer w
        tc qdisc add dev w root netem loss 1%
        ip -br link show up""", options=["--icount"])
    assert run.returncode == 0 and run.stdout.startswith(b"lo "), run


def test_a_panic_fails():
    expect(vm("echo c >/proc/sysrq-trigger"), 125, b"Kernel panic")


def test_a_warning_fails_even_with_the_console_silenced():
    expect(vm("dmesg -n 1; echo '<4>WARNING: CPU: 0 PID: 1' >/dev/kmsg"),
           125, b"the kernel log says")


def test_a_taint_fails():
    expect(vm("echo 512 >/proc/sys/kernel/tainted"), 125, b"tainted: 0x200")


def test_an_early_power_off_fails():
    expect(vm("busybox poweroff -f"), 125, b"stopped before")


def test_a_hang_fails():
    expect(vm("sleep 1000", options=["--timeout", "2"]), 124, b"timed out")


def test_killing_the_script_kills_qemu():
    script = subprocess.Popen([VM, "--", "sh", "-c", "echo up; sleep 1000"],
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
    try:
        assert script.stdout.readline() == b"up\n"
        children = subprocess.check_output(["pgrep", "-P", str(script.pid)])
        qemu = os.pidfd_open(int(children))
    finally:
        script.kill()
        script.wait()
    assert select.select([qemu], [], [], 30)[0]


def test_an_unknown_kernel_is_refused():
    expect(vm("true", options=["--kernel", "2.6"]), 2, b"known: 6.1 6.12")


if __name__ == "__main__":
    # What a first run says about its set-up would spoil the comparisons.
    subprocess.run(["flock", "Makefile", "make", "-s", "module-6.12"],
                   cwd=ROOT, check=True)
    tap.main(tap.tests_in(globals()))
