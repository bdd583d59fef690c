"""Writes Amaranth's scripts for a small design into `build`, with a sweep after the synthesis."""

from amaranth import Module, Mux, Signal
from amaranth.build import Clock, Pins, Resource
from amaranth.vendor import SiliconBluePlatform

# The recipe. Amaranth writes the netlist itself, so the result is read back.
SWEEP = """
write_json unswept.json
exec -expect-return 0 -- fsmtail sweep unswept.json -o swept.json
design -reset
read_json swept.json
"""


class Board(SiliconBluePlatform):  # type: ignore[misc]
    device = "iCE40HX1K"
    package = "TQ144"
    default_clk = "clk"
    resources = (
        Resource("clk", 0, Pins("21", dir="i"), Clock(12e6)),
        Resource("led", 0, Pins("95", dir="o")),
    )
    connectors = ()


platform = Board()
design = Module()
count = Signal(8)
design.d.sync += count.eq(Mux(count == 199, 0, count + 1))
design.d.comb += platform.request("led").o.eq(count[7])
platform.build(design, do_build=False, script_after_synth=SWEEP).extract("build")
