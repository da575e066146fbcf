"""Making and reading packets and pcap files, with no help from the code under test."""
import struct
from ipaddress import ip_address
from pathlib import Path

IPV4, ARP, VLAN, IPV6 = 0x0800, 0x0806, 0x8100, 0x86DD
ICMP, TCP, UDP, ICMPV6 = 1, 6, 17, 58
DONT_FRAGMENT, MORE_FRAGMENTS = 0x4000, 0x2000
BROADCAST = "ff:ff:ff:ff:ff:ff"


def mac(text):
    return bytes.fromhex(text.replace(":", ""))


def packed(address):
    return ip_address(address).packed


def checksum(data):
    data = bytes(data) + b"\0" * (len(data) % 2)
    total = sum(struct.unpack(f"!{len(data) // 2}H", data))
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return total ^ 0xFFFF


def patched(data, offset, new):
    return data[:offset] + bytes(new) + data[offset + len(new):]


def resealed(packet):
    """An IPv4 packet with its header checksum computed afresh."""
    header = patched(packet, 10, b"\0\0")[:max(packet[0] & 15, 5) * 4]
    return patched(packet, 10, struct.pack("!H", checksum(header)))


def ip(source, destination, body=b"", protocol=UDP, ttl=64, fragment=0, options=b""):
    """An IP packet of whichever version the addresses have."""
    addresses = packed(source) + packed(destination)
    if len(addresses) == 32:
        return struct.pack("!IHBB", 6 << 28, len(body), protocol, ttl) + addresses + body
    size = 20 + len(options)
    header = struct.pack("!BBHHHBBH", 0x40 + size // 4, 0, size + len(body), 7, fragment, ttl,
                         protocol, 0)
    return resealed(header + addresses + options + body)


def pseudo_header(source, destination, protocol, size):
    return packed(source) + packed(destination) + struct.pack("!HH", protocol, size)


def udp(source, destination, payload=b"", size=None, ports=(4000, 9), **fields):
    """A UDP packet. `size`, if given, is the length that the whole IP packet is padded to."""
    if size:
        payload = payload.ljust(size - (48 if ":" in source else 28), b".")
    body = struct.pack("!HHHH", *ports, 8 + len(payload), 0) + payload
    total = checksum(pseudo_header(source, destination, UDP, len(body)) + body) or 0xFFFF
    return ip(source, destination, patched(body, 6, struct.pack("!H", total)), **fields)


def icmp(source, destination, kind, code=0, rest=b"\0\0\0\0", **fields):
    body = bytes([kind, code, 0, 0]) + rest
    is_ipv6 = ":" in source
    covered = pseudo_header(source, destination, ICMPV6, len(body)) if is_ipv6 else b""
    body = patched(body, 2, struct.pack("!H", checksum(covered + body)))
    return ip(source, destination, body, ICMPV6 if is_ipv6 else ICMP, **fields)


def arp(operation, sender_mac, sender, target, target_mac="00:00:00:00:00:00"):
    return (struct.pack("!HHBBH", 1, IPV4, 6, 4, operation) + mac(sender_mac) + packed(sender) +
            mac(target_mac) + packed(target))


def frame(payload, to="02:00:00:00:00:01", source="02:00:00:00:00:02", kind=None, vlans=()):
    if kind is None:
        kind = IPV6 if payload[0] >> 4 == 6 else IPV4
    tags = b"".join(struct.pack("!HH", VLAN, vlan) for vlan in vlans)
    return mac(to) + mac(source) + tags + struct.pack("!H", kind) + payload


def ip_length(packet):
    if packet[0] >> 4 == 6:
        return 40 + int.from_bytes(packet[4:6], "big")
    return int.from_bytes(packet[2:4], "big")


def one_hop_later(packet):
    if packet[0] >> 4 == 6:
        return patched(packet, 7, [packet[7] - 1])
    return resealed(patched(packet, 8, [packet[8] - 1]))


def write_pcap(name, frames, link_type=1, times_ns=None, snap=262144):
    path = Path(name).resolve()
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, snap, link_type))
        for number, data in enumerate(frames):
            time = times_ns[number] if times_ns else 10**18 + 1001 * number
            file.write(struct.pack("<IIII", *divmod(time, 10**9), min(len(data), snap), len(data)))
            file.write(data[:snap])
    return path


def read_pcap(path):
    """Yields (time in ns, length on the wire, bytes) from a little-endian nanosecond pcap."""
    data = Path(path).read_bytes()
    assert struct.unpack_from("<I", data)[0] == 0xA1B23C4D
    offset = 24
    while offset < len(data):
        seconds, ns, captured, length = struct.unpack_from("<IIII", data, offset)
        offset += 16 + captured
        yield seconds * 10**9 + ns, length, data[offset - captured:offset]
