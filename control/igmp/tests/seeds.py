"""seeds.py DIR: writes the first inputs of the IGMP and MLD fuzz target to DIR/igmp/."""
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[3] / "pcap-tests"))
from support.igmp import older, query, report  # noqa: E402

FROM_BELOW, WAITS_A_SECOND = 2, 2 << 5
directory = Path(sys.argv[1], "igmp")
directory.mkdir(parents=True, exist_ok=True)

for is_mld, (group, sources, kinds) in enumerate([
        ("233.252.0.1", ["192.0.2.7", "192.0.2.8"], (0x12, 0x16, 0x17)),
        ("ff0e::db8:0:1", ["2001:db8::7", "2001:db8::8"], (131, 132))]):
    joins = [report([(5, group, sources)]), report([(4, group, sources[:1])])]
    sequels = [*(report([(kind, group, sources[1:])] * 2) for kind in range(1, 7)),
               *(older(kind, group) for kind in kinds),
               query(group, sources), query("::" if is_mld else "0.0.0.0")]
    for number, series in enumerate((join, sequel) for join in joins for sequel in sequels):
        (directory / f"{is_mld}-{number}").write_bytes(b"\xf0" + b"".join(
            bytes([is_mld | FROM_BELOW | WAITS_A_SECOND, len(body)]) + body for body in series))
