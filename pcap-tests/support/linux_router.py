"""Linux as the router of a lab, to judge Sunflower by."""
import re

from support.programs import eventually


def make_linux_the_router(lab, config):
    """Gives Linux a Sunflower configuration, in which port pN is its rN."""
    for name, value in {"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1,
                        "ipv4/conf/all/rp_filter": 0, "ipv4/conf/all/accept_source_route": 0,
                        "ipv4/icmp_ratemask": 0, "ipv6/icmp/ratemask": "0"}.items():
        lab.router.sysctl(name, value)
    for host in lab.hosts:
        lab.router.sysctl(f"ipv6/conf/{host.router_side}/disable_ipv6", 0)
        lab.router.sysctl(f"ipv4/conf/{host.router_side}/rp_filter", 0)
    config = re.sub(r"^route add local (\S+)$", r"addr add \1 dev lo", config, flags=re.M)
    lab.router.ip(*(re.sub(r"\bdev p(\d)", r"dev r\1", line) for line in config.splitlines()
                    if not line.startswith("port ")))
    eventually(lambda: "tentative" not in lab.router.ip("addr show"))
