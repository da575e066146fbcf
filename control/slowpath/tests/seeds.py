"""seeds.py DIR: writes the first inputs of the packet fuzz targets to DIR/TARGET/."""
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[3] / "pcap-tests"))
from support.packets import ARP, arp, frame, icmp, ip, mac, packed, udp  # noqa: E402

HOST4, HOST6, HOST_MAC = "192.0.2.9", "2001:db8::9", "02:00:00:00:00:09"
REQUEST, REPLY = (arp(operation, HOST_MAC, HOST4, "192.0.2.1") for operation in (1, 2))
SOLICIT = b"\x87" + bytes(7) + packed("2001:db8::1") + b"\1\1" + mac(HOST_MAC)
ADVERT = b"\x88\0\0\0\x60\0\0\0" + packed(HOST6) + b"\2\1" + mac(HOST_MAC)
QUERY = b"\x82" + bytes(27)
ECHO = b"\x80" + bytes(15)

PACKETS = [frame(REQUEST, kind=ARP), frame(udp(HOST4, "192.0.2.8"), vlans=[10])] + [
    frame(packet) for packet in [
        *(udp(HOST4, target, size=150) for target in ("192.0.2.1", "198.51.100.1", "203.0.113.1")),
        *(udp(HOST6, f"2001:db8:{n}::1", size=150) for n in range(4)),
        udp(HOST4, "198.51.100.1", size=300, options=b"\x83\x07\x04\0\0\0\0\1"),
        udp(HOST4, "192.0.2.8", ttl=1),
        icmp(HOST4, "192.0.2.1", 8),
        icmp("fe80::9", "ff02::2", 128),
        ip(HOST6, "2001:db8:3::1", b"\x2c" + bytes(7) + b"\x3a" + bytes(7) + ECHO, protocol=0),
    ]]
NEIGHBORS = [b"".join(bytes([choices, len(message)]) + message for choices, message in series)
             for series in [[(0xC0, REQUEST), (0x80, REPLY)], [(0x4E, SOLICIT), (6, ADVERT)],
                            [(6, ECHO), (6, ADVERT)], [(0x4C, SOLICIT[:24])],
                            [(0x7C, QUERY), (0x7C, QUERY[:24])]]]

for target, seeds in {"packets": PACKETS, "neighbors": NEIGHBORS}.items():
    directory = Path(sys.argv[1], target)
    directory.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (directory / str(number)).write_bytes(seed)
