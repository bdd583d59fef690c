#!/usr/bin/env python3
"""Prints the seconds that Spot's minimize_mealy takes on a KISS2 table or a strategy in HOA, and the states of its result.

time_spot.py MACHINE

Starting Python and building the automaton are not counted.
"""

import importlib
import sys
import time
from pathlib import Path
from typing import Any

spot = importlib.import_module("spot")
buddy = importlib.import_module("buddy")


def condition(cube: str, variables: list[int]) -> Any:
    product = buddy.bddtrue
    for bit, variable in zip(cube, variables, strict=True):
        if bit in "01":
            product &= (
                buddy.bdd_ithvar(variable)
                if bit == "1"
                else buddy.bdd_nithvar(variable)
            )
    return product


def read(path: Path) -> Any:
    if path.suffix == ".hoa":
        return spot.split_2step(spot.automaton(str(path)), False)
    lines = [
        words
        for line in path.read_text().splitlines()
        if (words := line.split("#")[0].split())
    ]
    rows = [words for words in lines if not words[0].startswith(".")]
    start = next((words[1] for words in lines if words[0] == ".r"), rows[0][1])
    names = dict.fromkeys([start, *(name for row in rows for name in row[1:3])])
    states = {name: number for number, name in enumerate(names)}
    machine = spot.make_twa_graph()
    inputs = [machine.register_ap(f"i{bit}") for bit in range(len(rows[0][0]))]
    outputs = [machine.register_ap(f"o{bit}") for bit in range(len(rows[0][3]))]
    machine.new_states(len(states))
    # Spot wants the edges of a state to be disjoint, and rows with one effect may overlap.
    guards: dict[tuple[str, str, str], Any] = {}
    for guard, source, target, output in rows:
        earlier = guards.get((source, target, output), buddy.bddfalse)
        guards[source, target, output] = earlier | condition(guard, inputs)
    for (source, target, output), guard in guards.items():
        label = guard & condition(output, outputs)
        machine.new_edge(states[source], states[target], label)
    spot.set_synthesis_outputs(machine, condition("1" * len(outputs), outputs))
    return spot.split_separated_mealy(machine)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    table = read(Path(sys.argv[1]))
    if not spot.is_input_deterministic_mealy(table):
        sys.exit("rows with different effects overlap")
    started = time.perf_counter()
    smallest = spot.minimize_mealy(table, -1)
    seconds = time.perf_counter() - started
    print(seconds, "states", spot.unsplit_mealy(smallest).num_states())
