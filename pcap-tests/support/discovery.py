"""Making and reading ARP and neighbour discovery."""
from ipaddress import ip_address

from support.packets import icmp, mac, packed


def solicitation(source, target, sender_mac, destination=None, **fields):
    option = b"\1\1" + mac(sender_mac) if sender_mac else b""
    return icmp(source, destination or target, 135, rest=bytes(4) + packed(target) + option,
                **{"ttl": 255, **fields})


def advertisement(target, destination, target_mac, flags):
    rest = bytes([flags, 0, 0, 0]) + packed(target) + b"\2\1" + mac(target_mac)
    return icmp(target, destination, 136, rest=rest, ttl=255)


def is_icmpv6(frame, kind):
    return frame[12:14] + frame[20:21] + frame[54:55] == b"\x86\xdd\x3a" + bytes([kind])


def is_arp_request(frame):
    return frame[12:14] + frame[20:22] == b"\x08\x06\0\1"


def question(frame):
    """The (asker, target) of a frame that asks for an address, or None."""
    if is_arp_request(frame) and frame[28:32] != frame[38:42]:
        return str(ip_address(frame[28:32])), str(ip_address(frame[38:42]))
    if is_icmpv6(frame, 135):
        return str(ip_address(frame[22:38])), str(ip_address(frame[62:78]))
    return None


def announced(frame):
    """The address that a frame announces to everybody, or None."""
    if is_arp_request(frame) and frame[28:32] == frame[38:42]:
        return str(ip_address(frame[28:32]))
    if is_icmpv6(frame, 136) and frame[0] & 1:
        return str(ip_address(frame[62:78]))
    return None
