"""IGMP and MLD: their messages, and Linux sockets that really join."""
import socket
import struct

from support.packets import ICMPV6, checksum, frame, ip, packed, patched, pseudo_header

IGMP, HOP_BY_HOP = 2, 0
IS_INCLUDE, IS_EXCLUDE, TO_INCLUDE, TO_EXCLUDE, ALLOW, BLOCK = range(1, 7)
MCAST_JOIN_GROUP, MCAST_BLOCK_SOURCE, MCAST_JOIN_SOURCE_GROUP = 42, 43, 46
ALERT4, ALERT6 = b"\x94\4\0\0", b"\x3a\0\5\2\0\0\1\0"


def report(records):
    """Of the latest version. A record is (type, group, sources)."""
    return struct.pack("!B5xH", 143 if ":" in records[0][1] else 0x22, len(records)) + b"".join(
        struct.pack("!BxH", kind, len(sources)) + b"".join(map(packed, [group, *sources]))
        for kind, group, sources in records)


def older(kind, group):
    return bytes([kind]).ljust(8 if ":" in group else 4, b"\0") + packed(group)


def query(group, sources=(), interval=125):
    """Of the latest version, to be answered within 100 ms."""
    head = struct.pack("!B3xH2x", 130, 100) if ":" in group else b"\x11\1\0\0"
    return (head + packed(group) + struct.pack("!BBH", 2, interval, len(sources)) +
            b"".join(map(packed, sources)))


def group_mac(group):
    end = packed(group)[-4:]
    return (b"\x33\x33" + end if ":" in group else
            b"\1\0\x5e" + bytes([end[1] & 0x7F]) + end[2:]).hex(":")


def framed(source, group, message):
    """The message as a host sends it."""
    if ":" in group:
        total = checksum(pseudo_header(source, group, ICMPV6, len(message)) + message)
        packet = ip(source, group, ALERT6 + patched(message, 2, struct.pack("!H", total)),
                    HOP_BY_HOP, ttl=1)
    else:
        packet = ip(source, group, patched(message, 2, struct.pack("!H", checksum(message))), IGMP,
                    ttl=1, options=ALERT4)
    return frame(packet, to=group_mac(group))


def family_of(address):
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def set_membership(member, option, interface, *addresses):
    """One of RFC 3678's options, with a group and perhaps a source."""
    is_ipv6 = ":" in addresses[0]
    member.setsockopt(
        socket.IPPROTO_IPV6 if is_ipv6 else socket.IPPROTO_IP, option,
        struct.pack("I4x", interface) + b"".join(
            struct.pack("H6x120s" if is_ipv6 else "H2x124s", family_of(each), packed(each))
            for each in addresses))


def join(host, group, source=None, blocked=None, interface="eth0"):
    """A UDP socket that has joined. Closing it leaves."""
    member = host.socket(family_of(group), socket.SOCK_DGRAM)
    member.bind((group, 5004))
    with host.inside():
        interface = socket.if_nametoindex(interface)
    if source:
        set_membership(member, MCAST_JOIN_SOURCE_GROUP, interface, group, source)
    else:
        set_membership(member, MCAST_JOIN_GROUP, interface, group)
    if blocked:
        set_membership(member, MCAST_BLOCK_SOURCE, interface, group, blocked)
    return member
