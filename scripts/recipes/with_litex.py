"""Writes LiteX's scripts for a small design into `build`, with a sweep at the end of the one for Yosys."""

from litex.build.generic_platform import Pins
from litex.build.lattice import LatticeiCE40Platform
from litex.build.yosys_wrapper import YosysWrapper
from migen import If, Module, Signal

platform = LatticeiCE40Platform(
    "ice40-hx1k-tq144",
    [("clk", 0, Pins("21")), ("led", 0, Pins("95"))],
    toolchain="icestorm",
)
platform.default_clk_name = "clk"

# The recipe. The last line of LiteX's own template writes the netlist.
platform.toolchain._yosys_template = [
    *YosysWrapper._default_template[:-1],
    "write_json unswept.json",
    "exec -expect-return 0 -- fsmtail sweep unswept.json -o {output_name}.json",
]

design = Module()
count = Signal(8)
design.sync += If(count == 199, count.eq(0)).Else(count.eq(count + 1))
design.comb += platform.request("led").eq(count[7])
platform.build(design, run=False)
