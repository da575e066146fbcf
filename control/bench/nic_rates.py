"""Packets a second on the benchmark NIC (nic/rings.h), whose ports all send to each other."""
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Callable, Sequence

import l3fwd
from forwarders import CPUS, Forwarder, Word, eal_arguments, peer_eal_arguments
from workbench import NEXT_HOPS, PATIENCE_SECONDS, Bench, gateway, gateway_lines

DOORBELL_NS = 100
ROUND_SECONDS = 0.1
BUDGET_NS = 25_000


class OnNics(Forwarder):
    """A forwarder whose net_null devices are benchmark NICs."""

    def __init__(self, bench: Bench, name: str, command: Sequence[Word], mbufs: int = 0,
                 trace: Path = Path("nic.pcap")) -> None:
        trace = trace.resolve()
        if not trace.exists():
            bench.trace(trace.stem, 4096, "--family", "4")
        super().__init__(Path(name).resolve(), [
            "env", f"LD_PRELOAD={bench.build}/control/bench/bench-nic.so", f"NIC_TRACE={trace}",
            f"NIC_DOORBELL_NS={DOORBELL_NS}", *command], mbufs)

    def packets(self) -> tuple[int, int]:
        counts = self.ask("/nic/counts")
        return counts["received"], counts["sent"]

    def packets_a_call(self) -> float:
        self.thaw()
        before = self.ask("/nic/counts")
        time.sleep(ROUND_SECONDS)
        after = self.ask("/nic/counts")
        self.freeze()
        return float((after["sent"] - before["sent"]) /
                     (after["transmit_calls"] - before["transmit_calls"]))


def lcores(cpus: Sequence[int]) -> str:
    return "--lcores=" + ",".join(f"{lcore}@{cpu}" for lcore, cpu in enumerate(cpus))


def ipv4_prefixes(bench: Bench) -> list[str]:
    return [prefix for prefix in bench.prefixes if ":" not in prefix]


def start_router(bench: Bench, name: str, ports: int, cpus: Sequence[int],
                 settings: Sequence[str] = ()) -> OnNics:
    """A worker on each of `cpus`. The table's gateways are dealt out among the ports. `settings`
    are the NIC's: see nic/driver.c."""
    routes, config = Path(f"nic-routes-{ports}"), Path(name + ".conf")
    if not routes.exists():
        hops = [f"via {gateway(n)} dev p{n % ports}" for n in range(NEXT_HOPS)]
        routes.write_text("".join(f"{prefix} {hops[number % NEXT_HOPS]}\n"
                                  for number, prefix in enumerate(ipv4_prefixes(bench))))
    config.write_text("".join(
        f"port add p{n} net_null{n} mac 02:00:00:00:00:01\n" +
        gateway_lines(f"p{n}", range(n, NEXT_HOPS, ports)) for n in range(ports)) +
        f"route load {routes}\n")
    return OnNics(bench, name, [
        *settings, bench.build / "sunflower", "run", "--config", config, "--socket", f"{name}/s",
        "--", lcores([CPUS[0], *cpus]), *eal_arguments()])


def devices(ports: int) -> list[str]:
    return [f"--vdev=net_null{n}" for n in range(ports)]


def start_l3fwd(bench: Bench, name: str, ports: int) -> OnNics:
    """Its pool has the size that l3fwd itself would choose."""
    rules = Path(f"nic-rules-{ports}")
    rules.write_text("".join(f"R{prefix} {number % ports}\n"
                             for number, prefix in enumerate(ipv4_prefixes(bench))))
    Path("nic-rules6").write_text("R2001:0db8:0000:0000:0000:0000:0000:0000/32 0\n")
    return OnNics(bench, name, [
        l3fwd.program(), lcores(CPUS[-1:]), *peer_eal_arguments(2048), *devices(ports), "--",
        f"-p{(1 << ports) - 1:x}", "--config=" + ",".join(f"({n},0,0)" for n in range(ports)),
        "--lookup=fib", f"--rule_ipv4={rules}", "--rule_ipv6=nic-rules6"],
        max(8192, ports * (2 * 1024 + 32) + 256))


def start_testpmd(bench: Bench, name: str) -> OnNics:
    return OnNics(bench, name, [
        "dpdk-testpmd", lcores([CPUS[0], CPUS[-1]]), *peer_eal_arguments(), *devices(1), "--",
        "--forward-mode=mac", "--no-flush-rx", "--total-num-mbufs=8192"])


def ready(bench: Bench, stack: ExitStack, start: Callable[[], OnNics]) -> OnNics:
    """Returns the forwarder frozen, once it forwards all that it receives."""
    program = stack.enter_context(start())
    if not program.wait_until_forwarding(PATIENCE_SECONDS):
        raise SystemExit(f"{program.directory.name} did not start forwarding")
    if (program.directory / "s").exists():
        bench.wait_until_loaded(program)
    program.freeze()
    return program


def against_l3fwd(bench: Bench, name: str, ports: int, rounds: int) -> None:
    with ExitStack() as stack:
        ours = ready(bench, stack, lambda: start_router(bench, name, ports, CPUS[-1:]))
        l3 = ready(bench, stack, lambda: start_l3fwd(bench, name + "-l3fwd", ports))
        peers = {name: (l3, "l3fwd --lookup=fib")}
        if ports == 1:
            testpmd = ready(bench, stack, lambda: start_testpmd(bench, name + "-testpmd"))
            peers[name + "_testpmd"] = testpmd, "testpmd mac"
        for row, (peer, peer_name) in peers.items():
            mine, theirs = zip(*((ours.mpps(ROUND_SECONDS), peer.mpps(ROUND_SECONDS))
                                 for _ in range(rounds)))
            bench.report.row(row, mine, theirs, peer_name, "Mpps")
        if ports > 1:
            bench.report.row(name + "_call", [ours.packets_a_call() for _ in range(3)],
                             [l3.packets_a_call() for _ in range(3)], "l3fwd", "packets")
        ours.thaw()
        latency = bench.ctl(ours, "--json", "latency")
        bench.report.row(name + "_p99", [latency["p99_ns"] / 1000], [BUDGET_NS / 1000],
                         "the budget", "µs")


def two_workers(bench: Bench, name: str, rounds: int) -> None:
    """Two routers of one worker each share nothing but the host, so they show what it allows."""
    pair = CPUS[-2:]
    if len(pair) < 2:
        raise SystemExit(f"{name} needs two CPUs")
    with ExitStack() as stack:
        both = ready(bench, stack, lambda: start_router(bench, name, 4, pair))
        other, one = (ready(bench, stack, lambda: start_router(bench, f"{name}-{cpu}", 4, [cpu]))
                      for cpu in pair)

        def side_by_side() -> float:
            total = 0.0
            for measured, neighbor in (one, other), (other, one):
                neighbor.thaw()
                total += measured.mpps(ROUND_SECONDS / 2)
                neighbor.freeze()
            return total

        ours, alone, apart = zip(*((both.mpps(ROUND_SECONDS), one.mpps(ROUND_SECONDS),
                                    side_by_side()) for _ in range(rounds)))
    bench.report.row(name, ours, alone, "one worker", "Mpps")
    bench.report.row(name + "_apart", ours, apart, "two routers", "Mpps")
