"""Real routing daemons, and the manual's configurations for them."""
import re
import subprocess
from tempfile import mkdtemp

from support.programs import ROOT, eventually, run, write


def from_the_manual(heading, language, page="routing-daemons"):
    manual = (ROOT / f"docs/{page}.md").read_text()
    return re.search(f"## {heading}\n.*?```{language}\n(.*?)```", manual, re.DOTALL)[1]


class Frr:
    """zebra and the daemons named. Their files go to mounts of their own, and they all end with
    `process`."""

    def __init__(self, lab, namespace, daemons, config):
        self.directory = mkdtemp(dir=lab.daemons.directory)
        apart = "unshare", "--mount", "--pid", "--kill-child"
        self.process = namespace.spawn(*apart, "sh", "-ec", """
            chown frr:frr "$0"
            mount -t tmpfs none /run
            mkdir /run/frr
            mount --bind "$0" /run/frr
            mount -t tmpfs none /var/tmp
            /usr/lib/frr/zebra -P 0 -f /dev/null &
            until [ -S /run/frr/zserv.api ]; do sleep 0.05; done
            for daemon; do /usr/lib/frr/$daemon -P 0 -f /dev/null & done
            wait""", self.directory, *daemons, stdin=subprocess.DEVNULL)
        eventually(lambda: {"zebra", *daemons} <= set(
            self.vtysh("-c", "show daemons", status=None).split()), 60)
        self.vtysh("-f", write(f"{self.directory}/frr.conf", config))

    def vtysh(self, *arguments, **options):
        return run("vtysh", "--vty_socket", self.directory, *arguments, **options).stdout
