"""Printing a benchmark's rows."""
import json
import statistics
from typing import Sequence


def spread(samples: Sequence[float]) -> float:
    """The range of the middle half, as a share of the median."""
    if len(samples) < 2 or not statistics.median(samples):
        return 0
    low, median, high = statistics.quantiles(samples, n=4)
    return (high - low) / median


class Report:
    def __init__(self, as_json: bool, only: Sequence[str]) -> None:
        self.as_json, self.only = as_json, only
        if not as_json:
            print(f"{'row':24}{'ours':>10} spread{'peer':>10} spread  {'unit':9} ratio  peer")

    def wants(self, prefix: str) -> bool:
        return not self.only or any(prefix.startswith(start) for start in self.only)

    def row(self, name: str, ours: Sequence[float], peer: Sequence[float], peer_name: str,
            unit: str) -> None:
        """Rates, streams and right answers are better when higher, and the rest when lower. Samples
        that pair up were taken side by side, so the ratio is the median of the pairs' ratios."""
        mine, theirs = statistics.median(ours), statistics.median(peer)
        higher_is_better = unit.endswith(("/s", "pps", "streams", "right", "packets"))
        pairs = zip(ours, peer) if len(ours) == len(peer) else [(mine, theirs)]
        ratio = statistics.median(a / b if higher_is_better else b / a for a, b in pairs)
        if self.as_json:
            print(json.dumps({
                "name": name, "ours": round(mine, 3), "peer": round(theirs, 3),
                "peer_name": peer_name, "unit": unit, "ratio": round(ratio, 3),
                "ours_spread": round(spread(ours), 3), "peer_spread": round(spread(peer), 3),
            }), flush=True)
        else:
            print(f"{name:24}{mine:10.2f}{spread(ours):7.0%}{theirs:10.2f}{spread(peer):7.0%}  "
                  f"{unit:9}{ratio:6.2f}  {peer_name}", flush=True)
