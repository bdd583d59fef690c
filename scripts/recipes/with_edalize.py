"""Writes Edalize's Makefile for a small design into `build`, with a template for Yosys that ends in a sweep."""

from pathlib import Path

from edalize.flows.icestorm import Icestorm

HERE = Path(__file__).resolve().parent

design = {
    "name": "top",
    "toplevel": "top",
    "files": [{"name": str(HERE / "counter.v"), "file_type": "verilogSource"}],
    # The recipe. In a core file of FuseSoC, it goes under `flow_options` too.
    "flow_options": {"yosys_template": str(HERE / "with_edalize.tcl")},
}
Path("build").mkdir(exist_ok=True)
Icestorm(edam=design, work_root="build").configure()
