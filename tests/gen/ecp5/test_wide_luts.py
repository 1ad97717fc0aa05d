"""The ECP5 script's joining of LUTs, on random netlists."""

from copy import deepcopy
from itertools import product
from random import Random

import pytest

from turbogen.gen.emit.ecp5.luts import join_luts

INPUTS = range(2, 10)


def cell(kind, pins, nets, **parameters):
    return {
        "type": kind,
        "parameters": parameters,
        "attributes": {},
        "port_directions": {pin: "output" if pin == "Z" else "input" for pin in pins},
        "connections": {pin: [net] for pin, net in zip(pins, nets, strict=True)},
    }


def lut(*nets, table=0x6996):
    return cell("LUT4", "ABCDZ", nets, INIT=f"{table:016b}")


def design(cells, outputs):
    nets = {net for each in cells.values() for (net,) in each["connections"].values()}
    module = {
        "cells": cells,
        "ports": {"given": {"bits": list(INPUTS)}, "found": {"bits": outputs}},
        "netnames": {"all": {"bits": [*nets, *INPUTS]}},
    }
    return {"modules": {"top": module}}


def truth_table(netlist):
    module = netlist["modules"]["top"]
    drivers = {each["connections"]["Z"][0]: each for each in module["cells"].values()}
    assert len(drivers) == len(module["cells"])

    def value(net, known):
        if net not in known:
            driver = drivers[net]
            pins = {pin: n for pin, (n,) in driver["connections"].items()}
            if driver["type"] == "PFUMX":
                known[net] = value(pins["ALUT" if value(pins["C0"], known) else "BLUT"], known)
            else:
                index = sum(value(pins[pin], known) << n for n, pin in enumerate("ABCD"))
                known[net] = int(driver["parameters"]["INIT"][15 - index])
        return known[net]

    rows = product((0, 1), repeat=len(INPUTS))
    cases = [{"0": 0, "1": 1} | dict(zip(INPUTS, row, strict=True)) for row in rows]
    return [[value(net, known) for net in module["ports"]["found"]["bits"]] for known in cases]


@pytest.mark.parametrize("seed", range(5))
def test_the_outputs_stay_the_same_with_as_many_luts(seed):
    random, cells, outputs = Random(seed), {}, []
    for out in range(10, 210):
        nets = random.sample([*INPUTS, "0", "1"], 4)
        # Chains of any length, and some LUTs that feed a port or a second LUT as well.
        if outputs and random.random() < 0.7:
            nets[random.randrange(4)] = outputs[-1] if random.random() < 0.2 else outputs.pop()
        cells[f"lut_{out}"] = lut(*nets, out, table=random.getrandbits(16))
        outputs.append(out)
    netlist = design(cells, outputs)
    before = truth_table(netlist)
    joined = join_luts(netlist)
    assert joined > 3 and truth_table(netlist) == before
    kinds = [each["type"] for each in cells.values()]
    assert (kinds.count("LUT4"), kinds.count("PFUMX")) == (200, joined)


def chain():
    return {"first": lut(2, 3, 4, "0", 10), "second": lut(10, 5, 6, "0", 11)}


def test_a_joined_pair_takes_no_third_lut():
    cells = chain() | {"third": lut(11, 7, "0", "0", 12)}
    netlist = design(cells, [12])
    before = truth_table(netlist)
    assert join_luts(netlist) == 1 and truth_table(netlist) == before


@pytest.mark.parametrize(
    "others",
    [
        {"first": lut(2, 3, 4, "0", 10) | {"attributes": {"keep": "1"}}},
        {"second": lut(10, 5, 6, "0", 11) | {"attributes": {"BEL": "X2/Y2/SLICEA.K0"}}},
        {"first": cell("LUT4", "ABCZ", (2, 3, 4, 10), INIT="0110")},
        {"first": cell("LUT4", "ABCDZ", (2, 3, 4, "0", 10))},
        {"half": lut(2, 3, 4, 5, 12), "wide": cell("PFUMX", ("ALUT", "BLUT", "Z"), (11, 12, 13))},
        {"first": cell("LUT4", "ABCDZ", (2, 3, 4, "0", 10), INIT=0x6996)},
        {"second_wide": lut(2, 3, 4, 5, 12)},
    ],
    ids=["kept", "placed", "open pin", "no table", "already a half", "integer", "name taken"],
)
def test_marked_or_unusual_luts_are_left_alone(others):
    netlist = design(chain() | others, [11])
    before = deepcopy(netlist)
    assert join_luts(netlist) == 0 and netlist == before
