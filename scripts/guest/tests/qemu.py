"""A QEMU machine, worked through its monitor and through the guest's agent."""
import base64
import json
import os
import socket
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

CACHE = Path(os.environ["SUNFLOWER_GUEST_CACHE"])

# Both leave out what is slow to emulate and no concern of the router's. Above all, Linux must not
# fall back on a clock that is a device.
CPU = "max,la57=off,smap=off,svm=off"
HASTE = ("tsc=reliable quiet mitigations=off nowatchdog cryptomgr.notests init_on_alloc=0 "
         "lsm=capability audit=0 modprobe.blacklist=lpc_ich,evdev,button,pcspkr,aesni_intel,"
         "sha1_ssse3,sha256_ssse3,sha512_ssse3,ghash_clmulni_intel,crct10dif_pclmul,crc32_pclmul " +
         " ".join(f"systemd.mask={unit}.service" for unit in (
             "ldconfig", "systemd-logind", "systemd-journal-catalog-update", "systemd-sysusers",
             "systemd-journal-flush", "e2scrub_reap", "systemd-binfmt")))


def eventually(condition, seconds=60):
    """Waits for `condition()` to be true, and returns its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.2)
    return value


class Channel:
    """The monitor and the agent both speak lines of JSON."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        eventually(lambda: self.socket.connect_ex(str(path)) == 0, 10)
        self.pending, self.serial = b"", 0

    def ask(self, command, seconds=60, **arguments):
        self.serial += 1
        self.socket.settimeout(seconds)
        request = {"execute": command, "arguments": arguments, "id": self.serial}
        self.socket.sendall(json.dumps(request).encode() + b"\n")
        while True:
            while b"\n" not in self.pending:
                received = self.socket.recv(65536)
                assert received, "QEMU has exited"
                self.pending += received
            line, self.pending = self.pending.split(b"\n", 1)
            reply = json.loads(line)
            if reply.get("id") == self.serial:
                assert "error" not in reply, reply
                return reply["return"]


class Qemu(ExitStack):
    """What the guest writes to its disk lasts through reboots, and goes with the machine."""

    def __init__(self, arguments, kernel_arguments):
        super().__init__()
        self.directory = place = Path(self.enter_context(TemporaryDirectory()))
        process = subprocess.Popen([
            "qemu-system-x86_64", "-nodefaults", "-display", "none", "-accel", "tcg", "-cpu", CPU,
            *arguments, "-kernel", CACHE / "kernel", "-initrd", CACHE / "initrd", "-append",
            f"root=/dev/vda rw console=ttyS0 net.ifnames=0 {HASTE} {kernel_arguments}",
            "-drive", f"id=disk,file={CACHE}/disk,format=raw,if=none,snapshot=on",
            "-device", "virtio-blk-pci,drive=disk,addr=2",
            "-serial", f"file:{place}/console", "-qmp", f"unix:{place}/monitor,server=on,wait=off",
            "-chardev", f"socket,id=agent,path={place}/agent,server=on,wait=off",
            "-device", "virtio-serial-pci,addr=3",
            "-device", "virtserialport,chardev=agent,name=org.qemu.guest_agent.0"],
            stdin=subprocess.DEVNULL)
        self.callback(process.wait)
        self.callback(process.kill)
        self.monitor, self.agent = Channel(place / "monitor"), Channel(place / "agent")

    def console(self):
        return (self.directory / "console").read_text(errors="replace")

    def wait_for_boot(self):
        if not self.monitor.serial:
            self.monitor.ask("qmp_capabilities")

        def answers():
            try:
                return self.agent.ask("guest-ping", seconds=2) == {}
            except TimeoutError:
                return False
        eventually(answers, 240)
        self.run("systemctl is-system-running --wait || true; udevadm settle", seconds=240)

    def reboot(self):
        def agent_is_connected():
            return any(device["label"] == "agent" and device["frontend-open"]
                       for device in self.monitor.ask("query-chardev"))
        self.agent.ask("guest-exec", path="/usr/bin/systemctl", arg=["reboot"])
        eventually(lambda: not agent_is_connected())
        eventually(agent_is_connected, 240)
        self.wait_for_boot()

    def run(self, script, status=0, seconds=120):
        """Runs bash as root, up to the first failure. Returns stdout and stderr together."""
        pid = self.agent.ask("guest-exec", path="/bin/bash", **{"capture-output": True},
                             arg=["-eo", "pipefail", "-c", f"exec 2>&1\n{script}"])["pid"]

        def result():
            reply = self.agent.ask("guest-exec-status", pid=pid)
            return reply["exited"] and reply
        reply = eventually(result, seconds)
        output = base64.b64decode(reply.get("out-data", "")).decode(errors="replace")
        assert status is None or reply.get("exitcode") == status, f"{script}\n{output}"
        return output
