"""Tables as the real FRR, BIRD, iproute2 and net-tools print them, judged by that kernel."""
import json
import random
import re
import subprocess
from ipaddress import ip_network
from pathlib import Path

import pytest

from support.daemon import null_ports
from support.packets import frame, udp, write_pcap
from support.programs import ROOT, eventually, replay, run, sunflower, verdicts, write
from test_metrics import fetch
from test_routing_daemons import Bird

SAMPLES = ROOT / "control/route_files/tests/samples"
SPACES = {4: ip_network("198.18.0.0/15"), 6: ip_network("2001:db8:8000::/33")}
LINKS = 1, 2, 3
ADDRESSES = [(f"ens{n}", address) for n in LINKS
             for address in (f"192.0.2.{8 * n + 1}/29", f"2001:db8:{n}::1/64")]


def gateway(version, link):
    return f"192.0.2.{8 * link + 2}" if version == 4 else f"2001:db8:{link}::2"


def random_table():
    """Nested prefixes, each with the links that it leaves by: none for a blackhole."""
    draw = random.Random(15)
    table = {}
    for space in [*SPACES.values()] * 60:
        address = space[draw.randrange(space.num_addresses)]
        network = ip_network((address, space.prefixlen + draw.randint(2, 9)), strict=False)
        table[network] = draw.sample(LINKS, draw.choice([0, 1, 1, 1, 2]))
    return table


TABLE = random_table()
PROBES = [str(space[draw.randrange(space.num_addresses)]) for draw in [random.Random(1)]
          for space in [*SPACES.values(), *TABLE] * 3 + [*SPACES.values()] * 100]
PROBES += [gateway(version, link) for version in SPACES for link in LINKS] + ["203.0.113.9"]


@pytest.fixture
def linux(lab):
    for n in LINKS:
        lab.router.ip(f"link add ens{n} type veth peer name far{n}", f"link set far{n} up",
                      f"link set ens{n} up")
    lab.router.sysctl("ipv6/conf/all/forwarding", 1)
    return lab.router


def add_addresses(linux):
    linux.ip(*(f"addr add {address} dev {port}" for port, address in ADDRESSES))


def wait_for_routes(linux, protocol, count):
    eventually(lambda: count == sum(
        len(json.loads(linux.run("ip", "-j", family, "route", "show", "proto", protocol).stdout))
        for family in ("-4", "-6")), 60)


def kernel_ports(linux, probes):
    """For each address, the ports of the route that Linux matches it to; "-" for none."""
    result = linux.run("ip", "-force", "-oneline", "-batch", "-", status=None,
                       stdin="".join(f"route get fibmatch {address}\n" for address in probes))
    failed = {int(number) for number in re.findall(r"Command failed -:(\d+)", result.stderr)}
    lines = iter(result.stdout.splitlines())
    routes = ["" if number in failed else next(lines) for number in range(1, len(probes) + 1)]
    return [set(re.findall(r"dev (\S+)", route)) if route and not route.startswith("local")
            else {"-"} for route in routes]


def judge(linux, texts, probes=PROBES):
    """Returns the warnings about each text."""
    expected, warnings = kernel_ports(linux, probes), {}
    assert {"-", "ens1", "ens2", "ens3"} == set().union(*expected)
    for name, text in texts.items():
        result = sunflower("lookup", "--routes", write("table", text), *probes)
        answers = [line.split("\t") for line in result.stdout.splitlines()]
        assert len(answers) == len(probes)
        assert [(name, address, port, ports) for (address, port), ports in zip(answers, expected)
                if port not in ports] == []
        warnings[name] = result.stderr
    return warnings


def session(prompt, output_of, *commands):
    """As a terminal saves them."""
    return "".join(f"{prompt}{command}\n{output_of(command)}" for command in commands) + prompt


def test_script_and_what_linux_prints_after_it(linux):
    lines = [f"ip addr add {address} dev {port}" for port, address in ADDRESSES]
    for number, (network, links) in enumerate(TABLE.items()):
        ip, via = f"ip -{network.version} route", [gateway(network.version, n) for n in links]
        if not links:
            kind = ["blackhole", "unreachable", "prohibit"][number % 3]
            lines.append(f"{ip} add {kind} {network}")
        elif len(links) == 2:
            lines.append(f"{ip} add {network} nexthop via {via[0]} nexthop via {via[1]} weight 2")
        else:
            other = f"{network} dev ens{links[0] % 3 + 1}"
            lines += [f"{ip} add {network} via {via[0]}", *[
                [f"{ip} add {other} || true"], [f"{ip} append {other}"], [f"{ip} replace {other}"],
                [f"{ip} add {other} metric 7"], [f"{ip} prepend {other}"],
                [f"{ip} append {other}", f"{ip} del {network}"]][number % 6]]
    lines += [f"ip route append default via {gateway(4, n)} metric 100" for n in (2, 1)]
    script = "#!/bin/sh\nset -e\n" + "\n".join(lines) + "\n"
    linux.run("sh", write("script", script))

    def shell(*commands):
        return session("me@r1:~$ ", lambda line: linux.run(*line.split()).stdout, *commands)

    probes = PROBES + [address.split("/")[0] for _, address in ADDRESSES]
    judge(linux, {"net-tools": shell("route -n", "route -6 -n"),
                  "ip": linux.run("sh", "-c", "ip route; ip -6 route").stdout})
    linux.ip("route add 198.18.0.0/16 dev ens3 table 7", "route add throw 198.19.0.0/16 table 7")
    warnings = judge(linux, {"script": script,
                             "all": linux.run("ip", "route", "show", "table", "all").stdout,
                             "json": shell("ip -j -p route show table all")}, probes)
    assert 'left out: "7"' in warnings["all"] and 'left out: "7"' in warnings["json"]


def test_frr(linux):
    # Where IPv6 routes share a next-hop object, Linux's `route get fibmatch` names the wrong one.
    config = "no zebra nexthop kernel enable\n"
    config += "".join(f"interface {port}\n ip{'v6' * (':' in address)} address {address}\n"
                      for port, address in ADDRESSES) + "exit\n"
    config += f"ip route 203.0.113.0/28 {gateway(4, 1)}\nip route 203.0.113.0/28 {gateway(4, 2)}\n"
    for number, (network, links) in enumerate(TABLE.items()):
        route = f"ip{'v6' * (network.version == 6)} route {network}"
        targets = [gateway(network.version, n) for n in links] or [["Null0", "reject"][number % 2]]
        if network.version == 4 and number % 5 == 0:
            targets = ["203.0.113.1"]
        config += "".join(f"{route} {target}\n" for target in targets)
        config += f"{route} ens{number % 3 + 1} 250\n"

    # FRR's files go to mounts of its own, and its processes end with the shell.
    frr = linux.spawn("unshare", "--mount", "--pid", "--kill-child", "sh", "-ec", """
        mount -t tmpfs none /run
        install -d -o frr -g frr /run/frr
        mount -t tmpfs none /var/tmp
        /usr/lib/frr/zebra -P 0 -f /dev/null &
        until [ -S /run/frr/zserv.api ]; do sleep 0.05; done
        /usr/lib/frr/staticd -P 0 -f /dev/null &
        until [ -S /run/frr/staticd.vty ]; do sleep 0.05; done
        vtysh -f "$0"
        wait""", write("frr.conf", config), stdin=subprocess.DEVNULL)
    wait_for_routes(linux, "196", len(TABLE) + 1)

    def vtysh(*commands):
        return session("r1# ", lambda command: linux.run(
            "nsenter", f"--mount=/proc/{frr.pid}/ns/mnt", "vtysh", "-c", command).stdout, *commands)

    # Until zebra has heard back from the kernel, it shows routes as queued or still as standbys.
    eventually(lambda: not re.search(r">q|>.*\[250/", vtysh("show ip route", "show ipv6 route")))
    assert "(recursive)" in vtysh("show ip route")
    judge(linux, {"text": vtysh("show ip route", "show ipv6 route"),
                  "json": vtysh("show ip route json", "show ipv6 route json"),
                  "configuration": vtysh("show running-config")})


def test_bird(linux):
    add_addresses(linux)
    config = "router id 192.0.2.1; protocol device {} protocol direct { ipv4; ipv6; }"
    for version in SPACES:
        routes = {network: links for network, links in TABLE.items() if network.version == version}
        best = "".join(f"route {network} "
                       f"{' '.join(f'via {gateway(version, n)}' for n in links) or 'blackhole'};"
                       for network, links in routes.items())
        spare = "".join(f"route {network} via {gateway(version, 3)};" for network in routes)
        config += f"""
            protocol kernel {{ ipv{version} {{ export where preference = 200; }}; }}
            protocol static {{ ipv{version} {{ preference 10; }}; {spare} }}
            protocol static {{ ipv{version}; {best} }}"""
    bird = Bird(linux, "bird", config)
    wait_for_routes(linux, "bird", len(TABLE))
    judge(linux, {"brief": bird.tell("show route"),
                  "all": session("bird> ", bird.tell, "show route all")})


def test_what_is_left_out_is_said():
    result = sunflower("lookup", "--routes", SAMPLES / "frr.txt", "10.7.0.1")
    assert result.stdout == "10.7.0.1\tens2\n"
    assert 'left out: "red"' in result.stderr and "has not installed them: 1" in result.stderr


def test_real_routers_habits_are_read_rightly():
    cases = sorted((ROOT / "pcap-tests/cases").glob("*.txt"))
    assert len(cases) == 13
    for case in cases:
        expected = case.with_suffix(".expected").read_text()
        addresses = [line.split("\t")[0] for line in expected.splitlines()]
        assert sunflower("lookup", "--routes", case, *addresses).stdout == expected, case.name


CISCO = """\
hostname r1
interface a
 ip address 192.0.2.1/24
 ip policy route-map voice
 ip access-group 7 in
 ip verify unicast source reachable-via rx
 ip nat inside
 description ip nat inside
interface b
 ip address dhcp
 tunnel destination 198.51.100.1
interface range c1 - 4
 shutdown
router bgp 64500
no ip routing
ip route 10.0.0.0/8 198.51.100.7 nexthop-vrf red
"""
JUNOS = """\
set interfaces a unit 0 family inet address 192.0.2.1/24
set interfaces a unit 0 family inet filter input edge
set routing-options aggregate route 10.0.0.0/8
set routing-options instance-import leak
set apply-groups missing
set protocols ospf area 0 interface a.0
set protocols bgp group transit
deactivate protocols bgp
"""


@pytest.mark.parametrize("text, warnings", [
    (CISCO, ["14: routes that a protocol learns", "10: the file does not give", "13: a range",
             "15: routing is off", "4: policy routing", "5, and 1 more: filters", "7: NAT",
             "11: tunnels", "16: a path is left out"]),
    (JUNOS, ["6: routes that a protocol learns", "4: routes are not imported",
             "3: a route that depends", "5: this group is not applied", "2: filters"]),
], ids=["cisco", "junos"])
def test_what_bears_on_forwarding_but_is_not_followed_is_warned_of(text, warnings):
    lines = sunflower("lookup", "--routes", write("r1", text), "192.0.2.7").stderr.splitlines()
    assert len(lines) == len(warnings)
    assert all(f"r1:{warning}" in line for warning, line in zip(warnings, lines)), lines


def test_gateway_that_nothing_leads_to_gets_no_port():
    table = write("table", "!\nip route 0.0.0.0/0 ens1\nip route 198.18.0.0/15 192.0.2.7\n")
    assert "table:3: " in sunflower("lookup", "--routes", table, "198.18.0.1", status=2).stderr


def test_routers_port_names_are_safe_in_what_replay_writes():
    names = ["Te1/2", "Te1_2", "et-0/0/3.0", "ens1:2"]
    routes = write("routes", "".join(f"198.51.100.{n} {name}\n" for n, name in enumerate(names)))
    trace = write_pcap("t", [frame(udp("192.0.2.1", f"198.51.100.{n}")) for n in range(4)])
    report = replay("--routes", routes, "--out", "out", "--report", "html", f"Te1/2={trace}")
    assert sorted(path.name for path in Path("out").iterdir()) == [
        "Te1%2F2.pcap", "Te1_2.pcap", "ens1%3A2.pcap", "et-0%2F0%2F3.0.pcap"]
    assert [row[2] for row in verdicts("--routes", routes, trace)] == names
    assert all(f'"{name}"' in json.dumps(report) for name in names)
    assert all(name in Path("html").read_text() for name in names)


def test_routers_port_names_are_safe_in_metrics_and_saved_state(lab):
    def start():
        return lab.daemons.start(null_ports("Te1/2"), "--state", "state", "--metrics", 9464,
                                 prefix=lab.router.prefix)

    router = start()
    router.ctl("port add Te1/2:7 link Te1/2 vlan 7")
    router.ctl("route add 203.0.113.0/24 Te1/2:7")
    router.ctl(f"route load {write('table', 'ip route 198.18.0.0 255.254.0.0 Te1/2 9')}")
    metrics = fetch(lab, "/metrics")[1]
    run("promtool", "check", "metrics", stdin=metrics)
    assert '{port="Te1/2:7"}' in metrics
    router.stop()
    assert sorted(start().routes()) == ["198.18.0.0/15 dev Te1/2 metric 9",
                                        "203.0.113.0/24 dev Te1/2:7"]
