"""Ports with TAP twins: port pN has the twin tN."""
import json


def interface(lab, name):
    return json.loads(lab.router.run("ip", "-json", "addr", "show", "dev", name).stdout)[0]


def addresses(lab, name):
    return {f"{entry['local']}/{entry['prefixlen']}" for entry in interface(lab, name)["addr_info"]
            if not entry.get("tentative")}


def interface_names(lab):
    return {link["ifname"] for link in json.loads(lab.router.run("ip", "-json", "link").stdout)}


def twinned(lab, *hosts):
    """The configuration of those hosts' ports."""
    for host in hosts:
        # Or Linux takes IPv4 for a twin's address from the veth too, and needs no twin.
        lab.router.sysctl(f"ipv4/conf/{host.router_side}/rp_filter", 1)
    return "".join(host.config(f"tap t{host.number}") for host in hosts)
