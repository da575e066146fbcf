"""seeds.py DIR: writes the first inputs of the command and state fuzz targets to DIR/TARGET/."""
import sys
import zlib
from pathlib import Path

CHANGES = [
    "route add 11.0.0.0/8 0\nroute replace 10.0.0.0/8 via 192.0.2.7 metric 5\n"
    "route del 10.0.0.0/8\n",
    "route add ::/0 nexthop via fe80::1 dev 0 weight 2 nexthop dev 1\nport del 1\nroute flush\n",
    "port add v link p0 vlan 7 mtu 1280\naddr add 203.0.113.1/24 dev v\nroute add 11.0.0.1 dev v\n",
    "port add late net_null4\nport del 1\n",
    "port del p0\nport add p0 net_null3 mac 02:00:00:00:00:05 tap t0\nroute add blackhole ::/0\n",
    "neigh add fe80::1 lladdr 02:00:00:00:00:01 dev p0\nneigh del 192.0.2.9 dev p0\n"
    "addr del 192.0.2.1/24 dev p0\n",
    "vrf add blue table 102\nport add b link p0 vlan 8 vrf blue\nroute add 11.0.0.0/8 b vrf blue\n"
    "route del 10.0.0.0/8 vrf red\nroute flush vrf spare\nvrf del spare\nvrf add spare table 7\n",
    "sflow set collector [::1]:6343 rate 9 interval 1min agent 192.0.2.1\nsflow del\n"
    "sflow set collector 127.0.0.1 rate 1\n",
]
QUESTIONS = [
    "monitor\n\njson monitor routes count 1\ntop\nsflow\njson sflow show\n",
    "stats\njson stats\nlatency\njson latency\nversion\nhelp route\njson help\nreplay x passes 2\n",
    "port\njson addr show\nneigh show\njson route show 10.0.0.0/8\nroute get 2001:db8::1\n",
    "vrf\njson vrf show\nroute show vrf red\nroute get 10.0.0.1 vrf red\n",
    "upload 24\n11.0.0.0/8\n12.0.0.0/8 1\njson route load \"a file\" replace spread 2\n",
]


def state_file(commands: str) -> str:
    text, checksum = "sunflower state 2\n", 0
    for command in ["# end of snapshot", *commands.splitlines()]:
        checksum = zlib.crc32(command.encode(), checksum)
        text += f"{command}\t{checksum:08x}\n"
    return text


FILE = "port add p net_null0 tap t\nvrf add red table 5\nroute add ::/0 dev p vrf red\n"
APPLIES = [f"upload {len(FILE)}\n{FILE}json config {verb}\nconfig rollback\njson config\n"
           for verb in ("diff f", "apply f confirm 1h")]
RECORDS = CHANGES + ["file port add p d\nstart from the file\ncheckpoint\nunconfirmed\n"
                     "config route add 10.0.0.0/8 dev p\nsocket port del p\nbegin 0\nrollback\n"]
SEEDS = {"commands": CHANGES + QUESTIONS + APPLIES,
         "state": RECORDS + [state_file(records) for records in RECORDS]}
for target, seeds in SEEDS.items():
    directory = Path(sys.argv[1], target)
    directory.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (directory / str(number)).write_text(seed)
