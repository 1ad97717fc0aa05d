"""An LTE receiver's back end as a LiteX SoC: a RISC-V CPU, DMA and a core with HARQ.

    VexRiscv ─┬─ ROM: the firmware, and a demapper's LLRs
              ├─ RAM: soft buffers and transport blocks
              ├─ UART, timer and LEDs
              └─ DecoderDMA ⇄ the core

The firmware uses the core's driver to decode two transport blocks, of which one needs a
retransmission. `simulate` runs it in Verilator; `build` makes a bitstream for the ULX3S, a board
on which it has not been tried. Both need ``pip install 'turbogen[litex]'`` and
riscv64-unknown-elf-gcc. Run ``python examples/litex_soc/soc.py --help``.
"""

import argparse
import logging
import sys
from pathlib import Path
from typing import Any

try:
    from litex.build.generic_platform import Pins, Subsignal
    from litex.build.sim import SimPlatform
    from litex.gen import LiteXModule
    from litex.soc.cores.clock import ECP5PLL
    from litex.soc.cores.gpio import GPIOOut
    from litex.soc.integration.soc_core import SoCCore
    from litex_boards.platforms import radiona_ulx3s
    from migen import Cat, ClockDomain
except ModuleNotFoundError as missing:
    sys.exit(f"error: this needs {missing.name}; get it with `pip install 'turbogen[litex]'`")

import flows

import turbogen
from turbogen.litex import DecoderDMA

# The firmware calls the driver by this name.
NAME = "rx"
SMALL_CORE = {"ps": 2, "llr_bytes": 4, "bits_bytes": 4, "framing": "inline"}
SIMULATED_PINS = [
    ("clk", 0, Pins(1)),
    ("rst", 0, Pins(1)),
    ("serial", 0, Subsignal("tx", Pins(1)), Subsignal("rx", Pins(1))),
    *(("user_led", number, Pins(1)) for number in range(2)),
]


class Receiver(SoCCore):
    """The same SoC serves the simulation and the board."""

    def __init__(self, platform: Any, clocks: Any, core: turbogen.Core, hz: int, baud: int) -> None:
        super().__init__(
            platform,
            hz,
            cpu_type="vexriscv",
            cpu_variant="lite",  # it has no data cache to keep coherent
            integrated_rom_size=56 * 1024,
            # Soft buffers are padded to whole beats, so a wider core needs more.
            integrated_sram_size=(72 + min(core.options.llr_bytes, 32) // 2) * 1024,
            uart_baudrate=baud,
            timer_uptime=True,
        )
        self.crg = clocks
        self.leds = GPIOOut(Cat(platform.request("user_led", number) for number in range(2)))

        self.decoder = DecoderDMA(platform, core)
        self.bus.add_master("decoder", self.decoder.bus)


class SimulatedClocks(LiteXModule):
    def __init__(self, platform: Any) -> None:
        self.cd_sys = ClockDomain("sys")
        self.comb += self.cd_sys.clk.eq(platform.request("clk"))
        self.comb += self.cd_sys.rst.eq(platform.request("rst"))


class BoardClocks(LiteXModule):
    def __init__(self, platform: Any, hz: int) -> None:
        self.cd_sys = ClockDomain("sys")
        self.pll = ECP5PLL()
        self.pll.register_clkin(platform.request("clk25"), 25e6)
        self.pll.create_clkout(self.cd_sys, hz)
        self.comb += self.pll.reset.eq(platform.request("rst"))
        # Or the board's ESP32 may reset the FPGA.
        self.comb += platform.request("wifi_gpio0").eq(1)


def choose_core(folder: Path | None, out: Path) -> turbogen.Core:
    if folder is None:
        return turbogen.emit_core(
            turbogen.resolve("lte-uplink", name=NAME, **SMALL_CORE), out / NAME
        )
    core = turbogen.load_core(folder)
    if core.options.name != NAME or not core.options.harq:
        raise turbogen.RequestError(
            f"the firmware needs a core emitted with --name {NAME} --rate-matching --harq"
        )
    return core


def simulate(core: turbogen.Core, flags: argparse.Namespace) -> int:
    platform = SimPlatform("simulation", list(SIMULATED_PINS))
    baud = 115_200
    soc = Receiver(platform, SimulatedClocks(platform), core, flows.CLOCKS_PER_BIT * baud, baud)
    flows.load_firmware(soc, core, flags.out / "simulation")
    return flows.simulate(soc, flags.out / "simulation")


def build(core: turbogen.Core, flags: argparse.Namespace) -> int:
    platform, hz = radiona_ulx3s.Platform(device="LFE5U-85F"), round(flags.mhz * 1e6)
    try:
        clocks = BoardClocks(platform, hz)
        clocks.pll.finalize()
    except (AssertionError, ValueError):
        raise turbogen.RequestError(f"the PLL cannot make --mhz {flags.mhz:g}") from None
    soc = Receiver(platform, clocks, core, hz, 115_200)
    flows.load_firmware(soc, core, flags.out / "board")
    flows.build_bitstream(soc, flags.out / "board", flags.seed)
    return 0


def main() -> int:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("--core", type=Path, help="a core's folder (default: emit a small one)")
    common.add_argument(
        "--out", type=Path, default=Path("build/litex_soc"), help="a folder (%(default)s)"
    )
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    command = commands.add_parser("simulate", parents=[common], help="run the SoC in Verilator")
    command.set_defaults(run=simulate)
    command = commands.add_parser("build", parents=[common], help="a bitstream for the ULX3S-85F")
    command.add_argument("--mhz", type=float, default=40, help="the SoC's clock (40)")
    command.add_argument("--seed", type=int, default=1, help="the placer's seed (1)")
    command.set_defaults(run=build)
    flags = parser.parse_args()

    logging.basicConfig(level=logging.WARNING)  # LiteX would list every register
    try:
        flows.require_compiler()
        return flags.run(choose_core(flags.core, flags.out), flags)
    except (turbogen.RequestError, turbogen.JobError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, turbogen.RequestError) else 1


if __name__ == "__main__":
    sys.exit(main())
