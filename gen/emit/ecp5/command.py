"""Prepares a Yosys netlist for nextpnr-ecp5. It needs only Python 3.11 or later.

    yosys -p "synth_ecp5 -nowidelut -top TOP -json netlist.json" CORE.v YOUR_FILES
    python3 THIS_FILE netlist.json mapped.json
    nextpnr-ecp5 --json mapped.json YOUR_ARGUMENTS

It moves the flip-flops behind each RAM block into the block's own output register. Yosys never uses
that, and without it a word comes 4.3 ns after the clock, which is the critical path. It folds small
LUTs into the adders behind them and joins pairs of LUTs into five-input ones, which saves the wires
between them. It opens the unused ends of carry chains, for each of which nextpnr would add two
LUTs. The circuit behaves as before, clock for clock. A LUT or carry cell of your own with the
attribute `keep` or `BEL` stays as it is.

If your design fills over half of the device's LUTs, flip-flops or RAM blocks, give nextpnr
`--placer static`. If one decoder takes over half of an 85F's LUTs, add `--floorplan-85k` here. That
fixes its RAM blocks, which that placer would scatter. It also fixes the flip-flop that drives `rst`
in the middle of the device, if another drives that one directly. So give `rst` its own, after any
synchroniser. If you then just miss your clock, give nextpnr `--tmg-ripup` too.
"""

import argparse
import json
from pathlib import Path
from typing import Any

from turbogen.gen.emit.ecp5.adders import fold_into_adders, trim_carry_chains
from turbogen.gen.emit.ecp5.floorplan import apply_floorplan
from turbogen.gen.emit.ecp5.luts import join_luts
from turbogen.gen.emit.ecp5.rams import absorb_output_registers


def prepare(netlist: dict[str, Any]) -> list[str]:
    """Make every change but the floorplan to `netlist`, in place. Gives a line about each."""
    # Folding comes first, as it needs the LUTs and the carry cells as Yosys made them.
    return [
        "Output registers: {} of {} RAM blocks".format(*absorb_output_registers(netlist)),
        f"LUTs folded into adders: {fold_into_adders(netlist)}",
        f"Five-input LUTs: {join_luts(netlist)}",
        f"Open ends of carry chains: {trim_carry_chains(netlist)}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("netlist", type=_read, help="what Yosys wrote")
    parser.add_argument("mapped", type=Path, help="the netlist for nextpnr")
    parser.add_argument(
        "--floorplan-85k", action="store_true", help="fix its RAM blocks and reset on an 85F"
    )
    given = parser.parse_args()
    netlist = given.netlist
    print(*prepare(netlist), sep="\n")
    if given.floorplan_85k:
        try:
            print(f"Floorplan: {apply_floorplan(netlist)} RAM blocks")
        except ValueError as error:
            parser.error(f"--floorplan-85k: {error}")
    given.mapped.write_text(json.dumps(netlist))


def _read(name: str) -> dict[str, Any]:
    try:
        netlist = json.loads(Path(name).read_bytes())
    except (OSError, ValueError) as error:
        raise argparse.ArgumentTypeError(f"{name} is no JSON netlist: {error}") from None
    if not (isinstance(netlist, dict) and "modules" in netlist):
        raise argparse.ArgumentTypeError(f"{name} is no JSON netlist: it has no modules")
    return netlist
