"""How long a full table takes to load as each daemon prints it, against the plain file."""
import json
import time
from pathlib import Path
from typing import NamedTuple

from workbench import NEXT_HOPS, Bench

ROUNDS = 3


class Form(NamedTuple):
    """A listing: `route` is filled in for each prefix, with `between` between them."""
    route: str
    head: str = ""
    between: str = ""
    tail: str = ""


def frr_json() -> str:
    """Every member that FRR 8.4 prints of a route, indented as it does."""
    route = {
        "prefix": "%(prefix)s", "prefixLen": 24, "protocol": "bgp", "vrfId": 0,
        "vrfName": "default", "selected": True, "destSelected": True, "distance": 20, "metric": 0,
        "installed": True, "table": 254, "internalStatus": 16, "internalFlags": 8,
        "internalNextHopNum": 1, "internalNextHopActiveNum": 1, "nexthopGroupId": 16,
        "installedNexthopGroupId": 16, "uptime": "01:02:03",
        "nexthops": [{"flags": 3, "fib": True, "ip": "%(gateway)s", "afi": "ipv4",
                      "interfaceIndex": 5, "interfaceName": "%(port)s", "active": True,
                      "weight": 1}]}
    return json.dumps({"%(prefix)s": [route]}, indent=2, separators=(",", ":"))[2:-2]


BIRD_HEAD = "BIRD 2.0.12 ready.\nTable master4:\n"
BIRD = ("%(prefix)-20s unicast [upstream 09:59:49.949] * (100) [AS64501i]\n"
        "\tvia %(gateway)s on %(port)s\n")
PLAIN = Form("%(prefix)s via %(gateway)s dev %(port)s\n")
FORMS = {
    "frr": Form("B>* %(prefix)s [20/0] via %(gateway)s, %(port)s, weight 1, 01:02:03\n"),
    "frr_json": Form(frr_json(), "{\n", ",\n", "\n}\n"),
    "frr_config": Form("%(ip)s route %(prefix)s %(gateway)s %(port)s\n"),
    "bird": Form(BIRD, BIRD_HEAD),
    "bird_all": Form(BIRD + "\tType: BGP univ\n\tBGP.origin: IGP\n"
                     "\tBGP.as_path: 64501 64502 64503 64504\n\tBGP.next_hop: %(gateway)s\n"
                     "\tBGP.local_pref: 100\n\tBGP.community: (64501,100) (64501,2000)\n",
                     BIRD_HEAD),
    "ip_route": Form("%(prefix)s via %(gateway)s dev %(port)s proto bird metric 32 \n"),
}


def save(path: Path, form: Form, prefixes: list[str]) -> None:
    with path.open("w") as file:
        file.write(form.head)
        for number, prefix in enumerate(prefixes):
            hop, is_ipv6 = number % NEXT_HOPS, ":" in prefix
            file.write((form.between if number else "") + form.route % {
                "prefix": prefix, "port": f"ens{hop}", "ip": "ipv6" if is_ipv6 else "ip",
                "gateway": f"2001:db8::{2 + hop:x}" if is_ipv6 else f"192.0.2.{2 + hop}"})
        file.write(form.tail)


def loads(bench: Bench) -> None:
    """The target is a ratio of at least a third."""
    probes = [prefix.split("/")[0] for prefix in bench.prefixes[::1009]]
    plain, listing = Path("plain-routes"), Path("listing")
    save(plain, PLAIN, bench.prefixes)
    for name, form in FORMS.items():
        save(listing, form, bench.prefixes)
        seconds: dict[Path, list[float]] = {plain: [], listing: []}
        answers = set()
        for path in [plain, listing] * ROUNDS:
            began = time.monotonic()
            answers.add(bench.sunflower("lookup", "--routes", path, *probes))
            seconds[path].append(time.monotonic() - began)
        if len(answers) != 1:
            raise SystemExit(f"{name} gives other answers than the plain file")
        bench.report.row("formats_" + name, seconds[listing], seconds[plain], "plain file", "s")
    listing.unlink()
