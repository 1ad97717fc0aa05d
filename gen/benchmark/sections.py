"""The benchmark's sections, in the order of the page."""

from gen.benchmark import fpga

SECTIONS = {
    "fpga": fpga.SECTION,
}
