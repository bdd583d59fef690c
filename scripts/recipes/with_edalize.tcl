# A `yosys_template` for Edalize, whose own procedures read and synthesize the design.
yosys -import
source edalize_yosys_procs.tcl

verilog_defaults -push
verilog_defaults -add -defer
set_defines
set_incdirs
read_files
set_params
verilog_defaults -pop
synth $top

write_json unswept.json
# Tcl would take the summary on standard error for a failure.
puts [exec fsmtail sweep unswept.json -o $name.json 2>@1]
