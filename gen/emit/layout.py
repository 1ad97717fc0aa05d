"""The names of a core's files."""

from typing import NamedTuple

from turbogen.spec.options.options import Options
from turbogen.spec.options.values import flag


class FileNames(NamedTuple):
    """A core's file names. They avoid `rx_tb.v` and `rx.xdc`, which users give their own files."""

    verilog: str = "{}.v"
    datasheet: str = "{}_datasheet.md"
    selftest: str = "{}_selftest.v"
    fusesoc: str = "{}.core"
    header: str = "{}_ports.h"
    sdc: str = "{}_clock.sdc"
    xdc: str = "{}_clock.xdc"
    lpf: str = "{}_clock.lpf"
    ecp5: str = "{}_ecp5.py"
    table: str = "{}_interleaver.txt"
    driver: str = "{}_driver.c"
    driver_header: str = "{}_driver.h"
    driver_verilator: str = "{}_driver_verilator.cpp"


def file_names(options: Options) -> FileNames:
    return FileNames(*(pattern.format(options.name) for pattern in FileNames()))


def flags_of(options: Options) -> dict[str, str]:
    """By option, the flags that emit this core again from within its folder."""
    values = options.as_dict()
    values["interleaver"] = options.interleaver and file_names(options).table
    return {name: flag(name, value) for name, value in values.items() if value is not None}
