#!/usr/bin/env python3
"""Prints a design's standard-cell area as it is, after `sweep`, and after `sweep --ignore-x`."""

from __future__ import annotations

import argparse
import re
import subprocess
import tempfile
from pathlib import Path


def area(sources: list[Path], top: str, library: Path, scratch: Path) -> float:
    """After Yosys has flattened the design and ABC has mapped it for area."""
    recipe = scratch / "area.abc"
    recipe.write_text("strash; dc2; dch; map -a; topo\n")
    folders = " ".join(sorted({f"-I{source.parent}" for source in sources}))
    script = [
        f"read_verilog {folders} {' '.join(map(str, sources))}",
        f"synth -flatten -top {top}",
        f"dfflibmap -liberty {library}",
        f"abc -liberty {library} -script {recipe}",
        "opt_clean",
        f"stat -liberty {library}",
    ]
    log = subprocess.run(
        ["yosys", "-p", "; ".join(script)], capture_output=True, text=True, check=True
    ).stdout
    return float(re.findall(r"Chip area for .*: ([\d.]+)", log)[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="fsmtail")
    parser.add_argument("library", type=Path, help="a Liberty file")
    parser.add_argument("sources", type=Path, nargs="+")
    parser.add_argument("--top", required=True)
    parser.add_argument("--reset", action="append", default=[], metavar="NAME=LEVEL")
    args = parser.parse_args()
    resets = [f"--reset={reset}" for reset in args.reset] + ["--reset-cycles=4"]
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        swept = scratch / "swept.v"
        areas = [area(args.sources, args.top, args.library, scratch)]
        for options in ([], ["--ignore-x"]):
            design = [*args.sources, "--top", args.top, *resets]
            command = [args.binary, "sweep", *design, *options]
            subprocess.run([*command, "--timeout=0", "-q", "-o", swept], check=True)
            areas.append(area([swept], args.top, args.library, scratch))
    print(args.top, *(f"{figure:.0f}" for figure in areas), sep="\t")


if __name__ == "__main__":
    main()
