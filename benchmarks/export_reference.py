#!/usr/bin/env python3
"""Lays out the reference cases as the benchmark harness takes them: a folder per group.

export_reference.py REFERENCE_DIR OUT_DIR
"""

import importlib
import shutil
import sys
from pathlib import Path

# The paper's own cascades start at this size; smaller heads are a group apart.
LARGE_HEAD_STATES = 24


def group_of(case: str) -> str:
    group, name = case.split("/")
    if group == "uniform" and int(name.split("-")[1]) < LARGE_HEAD_STATES:
        return "uniform-small"
    return group


def export(reference: Path, out: Path) -> None:
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(reference / "tools"))
    suite = importlib.import_module("suite")
    for line in (reference / "data/expected.tsv").read_text().splitlines()[1:]:
        case = line.split("\t")[0]
        folder = out / group_of(case)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{Path(case).name}.kiss2").write_text(suite.design_text(case))
    copied = {
        "netlist": "mcnc/blif",
        "structured": "structured",
        "controllers": "controllers",
    }
    for group, source in copied.items():
        shutil.copytree(
            reference / "data" / source,
            out / group,
            copy_function=shutil.copyfile,
            dirs_exist_ok=True,
        )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    export(Path(sys.argv[1]), Path(sys.argv[2]))
