#!/usr/bin/env bash
# Verilog -> Yosys -> fsmtail -> Yosys -> ABC: shrinks a design and proves the result.
#
#   flow.sh DESIGN.v TOP OUT_DIR [fsmtail options]
#
# It runs `opt` on the design's tail or, with JOB=sweep, `sweep` on all of it.
# OUT_DIR gets before.blif, after.blif, report.json and, from `opt`, tail.v. With `--reset NAME[=0|1]` among
# the options, the proof starts from reset. FSMTAIL and ABC name those programs.
set -euo pipefail

if (($# < 3)); then
  echo "usage: $0 DESIGN.v TOP OUT_DIR [fsmtail options]" >&2
  exit 2
fi
design=$1 top=$2 out=$3
shift 3
abc=${ABC:-$(command -v berkeley-abc || command -v abc || echo yosys-abc)}

reset='' previous=''
for option in "$@"; do
  if [[ $previous == --reset ]]; then reset=$option; fi
  if [[ $option == --reset=* ]]; then reset=${option#--reset=}; fi
  previous=$option
done

mkdir -p "$out"
# dffunmap makes plain .latch lines, which alone carry initial values; -cname keeps instance names.
yosys -q -f verilog -p "synth -top $top; dffunmap; write_blif -cname \"$out/before.blif\"" "$design"
job=(opt -o "$out/tail.v" --design-out "$out/after.blif")
if [[ ${JOB:-opt} == sweep ]]; then job=(sweep -o "$out/after.blif"); fi
"${FSMTAIL:-fsmtail}" "${job[@]}" "$out/before.blif" --report "$out/report.json" "$@"

cd "$out"
start=''
if [[ -n $reset ]]; then
  # One simulated cycle of reset gives the latches their initial values.
  polarity=-reset
  if [[ $reset == *=0 ]]; then polarity=-resetn; fi
  start="sim -clock ${CLOCK:-clk} $polarity ${reset%=[01]} -n 1 -w;"
fi
for side in before after; do
  yosys -q -p "read_blif $side.blif; hierarchy -top $top; flatten; $start async2sync; techmap; dffunmap;
    opt_clean; write_blif $side.flat.blif"
done
"$abc" -q "dsec before.flat.blif after.flat.blif" >proof.log
if ! grep -q 'Networks are equivalent' proof.log; then
  cat proof.log >&2
  exit 1
fi
echo "$top: ABC proves the rewritten design equivalent"
for side in before after; do
  "$abc" -q "read_blif $side.flat.blif; strash; dc2; dc2; print_stats" |
    sed -n "s/.*lat = *\([0-9]*\) *and = *\([0-9]*\).*/$side: \1 latches, \2 AND nodes/p"
done
