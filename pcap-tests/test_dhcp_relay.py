"""The manual's DHCP relay, between a client on p1 and a server on p2."""
import select
import socket
import struct

from support import packets
from support.programs import eventually, write
from support.speakers import from_the_manual
from support.twins import twinned

SOLICIT, ADVERTISE = 1, 2


def start_dnsmasq(namespace, name, config):
    namespace.spawn("dnsmasq", "--no-daemon", f"--conf-file={write(name, config)}")


def lease4(client):
    return client.run("busybox", "udhcpc", "-fnq", "-t20", "-T1", "-s/bin/true", "-ieth0").stderr


def offer6(client):
    """RFC 8415: a Solicit with the client's identifier, and a request for an address."""
    asker = client.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    asker.bind(("::", 546))
    solicit = (struct.pack("!B3x4H", SOLICIT, 1, 10, 3, 1) + packets.mac(client.mac) +
               struct.pack("!2H12x", 3, 12))

    def answered():
        with client.inside():
            asker.sendto(solicit, ("ff02::1:2", 547, 0, socket.if_nametoindex("eth0")))
        return select.select([asker], [], [], 0.5)[0]

    with asker:
        eventually(answered)
        return asker.recv(2000)


def test_clients_get_addresses_through_a_relay_on_the_twins_and_after_a_restart(lab):
    client, server = lab.host(), lab.host()
    client.ip(f"addr del {client.address4}/29 dev eth0")
    twinned(lab, client, server)
    ports = from_the_manual("DHCP relay", "sunflower", "operating")
    for number in 1, 2:
        ports = ports.replace(f"0000:3b:00.{number - 1}", f"net_af_packet{number},iface=r{number}")
    router = lab.start(ports=ports)
    start_dnsmasq(lab.router, "relay", from_the_manual("DHCP relay", "dnsmasq", "operating"))
    start_dnsmasq(server, "server", """port=0
        leasefile-ro
        no-ping
        dhcp-range=192.0.2.13,192.0.2.13,255.255.255.248
        dhcp-range=2001:db8:1::13,2001:db8:1::13,64""")
    for _ in range(2):
        assert "lease of 192.0.2.13 obtained" in lease4(client)
        offer = offer6(client)
        assert offer[0] == ADVERTISE and packets.packed("2001:db8:1::13") in offer
        router.ctl("restart")
