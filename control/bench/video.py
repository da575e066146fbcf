"""How many uncompressed video streams one worker carries within the budget, waiting counted."""
import json
import struct
import subprocess
from pathlib import Path

import mixes
from mixes import FILE_HEADER, RECORD
from workbench import NEXT_HOPS, Bench

PACKETS = 1_000_000
SEARCHES = 3


def tag_by_stream(trace: Path) -> None:
    """Puts each stream on a VLAN of its own. The streams take turns, a packet each."""
    content, at = trace.read_bytes(), FILE_HEADER
    with trace.open("wb") as out:
        out.write(content[:at])
        for number in range(PACKETS):
            seconds, fraction, kept, length = RECORD.unpack_from(content, at)
            start, at = at + RECORD.size, at + RECORD.size + kept
            out.write(RECORD.pack(seconds, fraction, kept + 4, length + 4) +
                      content[start:start + 12] +
                      struct.pack("!HH", 0x8100, 1 + number % NEXT_HOPS) + content[start + 12:at])


def streams(bench: Bench) -> None:
    trunk = mixes.MIXES["trunk"]
    Path("video.conf").write_text("port add p0 net_null0\n" + mixes.setup(bench, trunk, []))
    trace = Path("video.pcap")
    bench.sunflower("gen", "trace", "--routes", mixes.write_routes(bench, trunk), "--out", trace,
                    "--packets", str(PACKETS), "--streams", str(NEXT_HOPS),
                    "--video", "uncompressed")
    tag_by_stream(trace)
    carried = []
    for _ in range(SEARCHES):
        report = json.loads(subprocess.run(
            [bench.build / "sunflower", "replay", "--json", "--config", "video.conf", "--churn",
             "100000", "--find-rate", trace], stdout=subprocess.PIPE).stdout)
        if report["forwarded"] != PACKETS or len(report["sent"]) != NEXT_HOPS:
            raise SystemExit(f"the streams did not leave by {NEXT_HOPS} ports: {report}")
        carried.append(report["max_streams"])
    bench.report.row("video_streams", carried, [NEXT_HOPS], "target", "streams")
