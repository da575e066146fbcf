"""The router on mock NICs with real drivers' habits: see control/devices/tests/strict.h.

NIC N is the device strictN, for the port pN with the MAC address 02:00:00:00:01:NN. Its one
neighbour is 02:00:00:00:02:NN, at 192.0.2.(4N+2) and 2001:db8:N::2; the router is at the address
before each.
"""
import json
import socket

from support.packets import IPV4, IPV6, frame, udp
from support.programs import BUILD, eventually

STRICT = BUILD / "control/devices/tests/sunflower-strict"


class Nic:
    def __init__(self, rig, number):
        self.rig, self.number = rig, number
        self.port, self.device = f"p{number}", f"strict{number}"
        self.mac, self.peer_mac = (f"02:00:00:00:{side:02x}:{number:02x}" for side in (1, 2))
        self.router4, self.peer4 = (f"192.0.2.{4 * number + n}" for n in (1, 2))
        self.router6, self.peer6 = (f"2001:db8:{number}::{n}" for n in (1, 2))

    def config(self, extra="", device=None):
        return (f"port add {self.port} {device or self.device} {extra}\n"
                f"addr add {self.router4}/30 dev {self.port}\n"
                f"addr add {self.router6}/64 dev {self.port}\n"
                f"neigh add {self.peer4} lladdr {self.peer_mac} dev {self.port}\n")

    def order(self, **fields):
        """Returns the NIC's state. Before the router starts, the order is only noted."""
        line = json.dumps({"nic": self.device, **fields}) + "\n"
        if not self.rig.file:
            self.rig.first_orders += line
            return None
        self.rig.file.write(line)
        self.rig.file.flush()
        return json.loads(self.rig.file.readline())

    def plug(self, **habits):
        self.order(plug={"mac": self.number, **habits})
        return self

    def state(self, key):
        return self.order()[key]

    def receive(self, packet, copies=1, **fields):
        fields = {"to": self.mac, "source": self.peer_mac, **fields}
        return self.order(frame=frame(packet, **fields).hex(), copies=copies)

    def frames(self):
        """The untagged IP frames that it has sent since it was last given any order."""
        sent = map(bytes.fromhex, self.state("frames"))
        return [data for data in sent if int.from_bytes(data[12:14], "big") in (IPV4, IPV6)]

    def reaches(self, other, payload=b"hello", size=None, **fields):
        """Sends until a packet gets through, and returns its frame."""
        def arrived():
            self.receive(udp(self.peer4, other.peer4, payload, size), **fields)
            return [data for data in other.frames() if payload in data]
        other.frames()
        return eventually(arrived)[0]


class Rig:
    def __init__(self, daemons):
        self.daemons, self.first_orders, self.file = daemons, "", None

    def nic(self, number):
        return Nic(self, number)

    def nics(self, count, **habits):
        return [self.nic(number).plug(**habits) for number in range(count)]

    def launch(self, how, config, *flags, env=(), **options):
        ours, theirs = socket.socketpair()
        with ours, theirs:
            env = {"STRICT_ORDERS": self.first_orders, "STRICT_SOCKET": str(theirs.fileno()),
                   **dict(env)}
            self.file = self.daemons.enter_context(ours.makefile("rw"))
            return how(config, *flags, program=STRICT, env=env, pass_fds=[theirs.fileno()],
                       **options)

    def start(self, config, *flags, **options):
        return self.launch(self.daemons.start, config, *flags, **options)

    def refused(self, config):
        return self.launch(self.daemons.refused, config)


def config(nics):
    return "".join(nic.config() for nic in nics)


def ports(router):
    return {port["name"]: port for port in router.json("port show")["ports"]}


def wait_for_state(router, name, state):
    return eventually(lambda: (port := ports(router)[name])["state"] == state and port)
