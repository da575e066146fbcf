"""Builds DPDK's l3fwd example, changed just enough to hold a real table and run on net_pcap."""
import os
import shutil
import subprocess
from pathlib import Path

EXAMPLES = Path("/usr/share/dpdk/examples")
EDITS = [
    ("l3fwd_fib.c", "config_ipv4.max_routes = (1 << 16)", "config_ipv4.max_routes = (1 << 21)"),
    ("l3fwd_fib.c", "config.max_routes = (1 << 16) - 1", "config.max_routes = (1 << 19)"),
    ("l3fwd_fib.c", "config.trie.num_tbl8 = (1 << 15)", "config.trie.num_tbl8 = (1 << 18)"),
    ("main.c", "= RTE_ETH_MQ_RX_RSS,", "= RTE_ETH_MQ_RX_NONE,"),
    ("main.c", "= RTE_ETH_RX_OFFLOAD_CHECKSUM,", "= 0,"),
    ("main.c", "init_mem(0, NB_MBUF(nb_ports))", 'init_mem(0, atoi(getenv("MBUFS")))'),
]


def build(directory: Path) -> None:
    source = directory / "l3fwd"
    shutil.copytree(EXAMPLES / "l3fwd", source)
    shutil.copytree(EXAMPLES / "common", directory / "common")
    for name, old, new in EDITS:
        text = (source / name).read_text()
        if old not in text:
            raise SystemExit(f"this DPDK's l3fwd has no `{old}` in {name}")
        (source / name).write_text(text.replace(old, new))
    subprocess.run(["make", "-s", f"-j{os.cpu_count()}", "-C", source], check=True,
                   stdout=subprocess.DEVNULL)


def program() -> Path:
    """Builds it in the working directory, the first time."""
    if not Path("l3fwd").exists():
        build(Path.cwd())
    return Path("l3fwd/build/l3fwd")
