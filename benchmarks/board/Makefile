# From Verilog to a routed design for the iCEstick, with `fsmtail sweep` between Yosys and nextpnr.
# `make whole.asc` leaves that step out, and `icepack small.asc small.bin` makes the bitstream.
FSMTAIL ?= fsmtail
YOSYS ?= yosys
SWEEP_OPTIONS ?=

.DELETE_ON_ERROR:
.PHONY: all clean
all: small.asc

whole.json: player.v serial.v
	$(YOSYS) -q -p 'synth_ice40 -top player -json $@' $^

small.json: whole.json
	$(FSMTAIL) sweep $< -o $@ $(SWEEP_OPTIONS)

%.asc: %.json icestick.pcf
	nextpnr-ice40 --hx1k --package tq144 --pcf icestick.pcf --freq 48 --json $< --asc $@ --quiet --log $*.log

clean:
	rm -f whole.* small.*
