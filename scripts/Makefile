# Copy this beside your designs. `make -j` minimizes every NAME.kiss2 into build/NAME.kiss2 and
# build/NAME.blif, and sweeps every NAME.v, whose top module is NAME, into build/NAME.opt.blif.

FSMTAIL ?= fsmtail
FSMTAIL_FLAGS ?= --timeout 60

# Options for one design go on its target.
build/with_reset.opt.blif build/framer.opt.blif: DESIGN_FLAGS = --reset rst_n=0

TABLES := $(wildcard *.kiss2)
RTL := $(wildcard *.v)

.DEFAULT_GOAL := all
.PHONY: all clean
.DELETE_ON_ERROR:
.SECONDARY:

all: $(TABLES:%.kiss2=build/%.kiss2) $(TABLES:%.kiss2=build/%.blif) $(RTL:%.v=build/%.opt.blif)

build/%.kiss2: %.kiss2 | build
	$(FSMTAIL) opt $< -o $@ --report build/$*.json $(FSMTAIL_FLAGS) $(DESIGN_FLAGS)

build/%.blif: %.kiss2 | build
	$(FSMTAIL) opt $< -o $@ $(FSMTAIL_FLAGS) $(DESIGN_FLAGS)

build/%.opt.blif: %.v | build
	$(FSMTAIL) sweep $< --top $* -o $@ $(FSMTAIL_FLAGS) $(DESIGN_FLAGS)

build:
	mkdir -p $@

clean:
	rm -rf build
