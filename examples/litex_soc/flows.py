"""The tools' part: compiling the firmware, simulating the SoC, and building its bitstream.

LiteX's own flows would need its BIOS's libraries, a simulator with libevent, and native tools.
"""

import json
import os
import shlex
import shutil
import subprocess
import sysconfig
from contextlib import chdir
from pathlib import Path
from typing import Any

import traffic
from litex.soc.integration import export
from litex.soc.integration.common import get_mem_data

import turbogen
from turbogen.litex import INCLUDE_FOLDER, build_design, find_verilator

HERE = Path(__file__).resolve().parent
CLOCKS_PER_BIT = 8  # of the simulated UART
TOOLCHAIN = "riscv64-unknown-elf"
TOP = "soc"


def require_compiler() -> None:
    if not shutil.which(f"{TOOLCHAIN}-gcc"):
        raise turbogen.RequestError(
            f"this needs {TOOLCHAIN}-gcc; get it with `apt install gcc-{TOOLCHAIN}`"
        )


def load_firmware(soc: Any, core: turbogen.Core, folder: Path) -> None:
    """Compile the firmware and the driver for this SoC, and put them in its ROM."""
    folder.mkdir(parents=True, exist_ok=True)
    soc.finalize()
    base = soc.mem_regions["csr"].origin
    generated = {
        "csr.h": export.get_csr_header(soc.csr_regions, {}, base, with_access_functions=False),
        "regions.ld": export.get_linker_regions(soc.mem_regions),
        "traffic.h": traffic.header(core),
    }
    for name, text in generated.items():
        (folder / name).write_text(text)
    firmware, driver = HERE / "firmware", core.folder.resolve()
    flags = "-march=rv32im -mabi=ilp32 -std=c99 -O2 -Wall -Wextra -ffreestanding -nostdlib -I. -L."
    paths = [f"-I{driver}", f"-I{INCLUDE_FOLDER}", f"-T{firmware / 'rom.ld'}"]
    sources = [firmware / "start.S", firmware / "main.c", driver / f"{core.options.name}_driver.c"]
    _run([f"{TOOLCHAIN}-gcc", *flags.split(), *paths, *sources, "-o", "firmware.elf"], folder)
    _run([f"{TOOLCHAIN}-objcopy", "-O", "binary", "firmware.elf", "firmware.bin"], folder)
    soc.init_rom("rom", get_mem_data(str(folder / "firmware.bin"), endianness="little"), False)


def simulate(soc: Any, folder: Path) -> int:
    """Print what the UART sends. Gives 0 if the firmware lights the LED for success."""
    # Verilator needs a block for each combinational signal, or it sees loops.
    output = soc.platform.get_verilog(soc.get_fragment(), name=TOP, regular_comb=False)
    with chdir(folder):
        output.write(f"{TOP}.v")
    # Comments hold the date, which would defeat the cache of builds.
    own = [line for line in output.main_source.splitlines() if not line.startswith("//")]
    others = [Path(path).read_text() for path, *_ in soc.platform.sources]
    verilog, flags = "\n".join([*own, *others]).encode(), [f"-DCLOCKS_PER_BIT={CLOCKS_PER_BIT}"]
    program = build_design(find_verilator(), TOP, verilog, HERE / "bench.cpp", flags)
    return subprocess.run([program], cwd=folder).returncode


def build_bitstream(soc: Any, folder: Path, seed: int) -> None:
    """Run LiteX's script with the tools from PyPI. nextpnr fails if the clock is not met."""
    tools = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    if not all(shutil.which(f"yowasp-{tool}", path=tools) for tool in ("yosys", "nextpnr-ecp5")):
        raise turbogen.RequestError("this needs Yosys and nextpnr: `pip install 'turbogen[synth]'`")
    # They may see no file outside their folder.
    sources = soc.platform.sources
    sources[:] = [(Path(shutil.copy(path, folder)).name, *rest[:2]) for path, *rest in sources]
    bitstream = folder / f"{TOP}.bit"
    bitstream.unlink(missing_ok=True)
    soc.build(
        build_dir=str(folder),
        build_name=TOP,
        run=False,
        timingstrict=True,
        nowidelut=True,
        seed=seed,
    )
    script = folder / f"{TOP}.ys"
    script.write_text(script.read_text().replace(f"{folder.resolve()}{os.sep}", ""))

    for line in (folder / f"build_{TOP}.sh").read_text().splitlines():
        tool, *arguments = shlex.split(line, comments=True) or [""]
        if tool in ("yosys", "nextpnr-ecp5", "ecppack"):
            print(f"running {tool}; its log is {folder / tool}.log", flush=True)
            report = ["--report", "report.json"] * (tool == "nextpnr-ecp5")
            _run([shutil.which(f"yowasp-{tool}", path=tools), *arguments, *report], folder)

    report = json.loads((folder / "report.json").read_bytes())
    for resource in ("TRELLIS_COMB", "TRELLIS_FF", "DP16KD"):
        print("{}: {used} of {available}".format(resource, **report["utilization"][resource]))
    for clock in report["fmax"].values():
        print("timing is met: {achieved:.1f} MHz, for a clock of {constraint:.1f}".format(**clock))
    print(f"wrote {bitstream}")


def _run(command: list[Any], folder: Path) -> None:
    tool = Path(command[0]).name.removeprefix("yowasp-").removeprefix(f"{TOOLCHAIN}-")
    log = folder / f"{tool}.log"
    with log.open("w") as file:
        done = subprocess.run(command, cwd=folder, stdout=file, stderr=subprocess.STDOUT)
    if done.returncode:
        lines = log.read_text(errors="replace").splitlines()
        cause = next((line for line in lines if "error" in line.lower()), "see its log")
        raise turbogen.JobError(f"{tool} failed ({cause.strip()}); its log is {log}")
