#!/usr/bin/env python3
"""Fits the wires of a family's delay model to the critical paths of routed designs.

FOLDER has mapped netlists, as NAME.json, and for each some reports of `nextpnr --report`, as NAME.SEED.routed.
"""

from __future__ import annotations

import argparse
import json
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

ENABLE_PINS = {"CEN", "CE"}
RESET_PINS = {"SR", "LSR", "RESET", "SET"}
GLOBAL_BUFFER_PIN = "USER_SIGNAL_TO_GLOBAL_BUFFER"
# A connection that is faster than this, in nanoseconds, has a wire of its own.
DEDICATED = 0.3


class Connection(NamedTuple):
    kind: str
    fanout: int
    delay: float


def fanouts_by_name(netlist: Path) -> dict[str, int]:
    modules = json.loads(netlist.read_text())["modules"].values()
    top = next(module for module in modules if "top" in module["attributes"])
    fanouts: Counter[int] = Counter()
    for cell in top["cells"].values():
        for port, bits in cell["connections"].items():
            if cell["port_directions"][port] == "input":
                fanouts.update(bits)

    by_name = {}
    for name, wire in top["netnames"].items():
        for index, bit in enumerate(wire["bits"], wire.get("offset", 0)):
            by_name[f"{name}[{index}]"] = fanouts[bit]
        by_name[name] = fanouts[wire["bits"][0]]
    return by_name


def connections(
    path: list[dict[str, Any]], fanouts: dict[str, int]
) -> Iterator[Connection]:
    for position, step in enumerate(path):
        fanout = fanouts.get(step.get("net", ""))
        if step["type"] != "routing" or not fanout or step["delay"] < DEDICATED:
            continue
        pin = step["to"]["port"]
        if pin == GLOBAL_BUFFER_PIN:
            pin = path[-1]["to"]["port"]
        # A control ends its path, so the rest is its buffer and its setup.
        rest = sum(later["delay"] for later in path[position:])
        if pin in ENABLE_PINS:
            yield Connection("enable", fanout, rest)
        elif pin in RESET_PINS:
            yield Connection("reset", fanout, rest)
        else:
            yield Connection("wire", fanout, step["delay"])


def critical_connections(netlist: Path) -> Iterator[Connection]:
    fanouts = fanouts_by_name(netlist)
    for report in netlist.parent.glob(f"{netlist.stem}.*.routed"):
        for path in json.loads(report.read_text())["critical_paths"]:
            if path["from"] == path["to"] and "async" not in path["from"]:
                yield from connections(path["path"], fanouts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", metavar="FOLDER")
    by_kind: dict[str, list[Connection]] = defaultdict(list)
    for folder in parser.parse_args().folders:
        for netlist in folder.glob("*.json"):
            for connection in critical_connections(netlist):
                by_kind[connection.kind].append(connection)

    for kind, samples in sorted(by_kind.items()):
        doublings = [math.log2(sample.fanout) for sample in samples]
        delays = [sample.delay for sample in samples]
        line = f"{kind}: {len(samples)} samples, mean {statistics.mean(delays):.2f}"
        if len(set(doublings)) > 1:
            fit = statistics.linear_regression(doublings, delays)
            line += f", base {fit.intercept:.2f}, per doubling {fit.slope:.2f}"
        print(line)


if __name__ == "__main__":
    main()
