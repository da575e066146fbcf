"""Ports with TAP twins: port pN has the twin tN."""


def twinned(lab, *hosts):
    """The configuration of those hosts' ports."""
    for host in hosts:
        # Or Linux takes IPv4 for a twin's address from the veth too, and needs no twin.
        lab.router.sysctl(f"ipv4/conf/{host.router_side}/rp_filter", 1)
    return "".join(host.config(f"tap t{host.number}") for host in hosts)
