"""The benchmark's sections, in the order of the page."""

from turbogen.gen.benchmark.sections import (
    acs,
    area,
    bip,
    curves,
    dbcf,
    dobkin,
    dobkin_errors,
    error_rates,
    fpga,
    schedules,
    software,
    throughput,
    viterbi,
)

SECTIONS = {
    "fpga": fpga.SECTION,
    "throughput": throughput.SECTION,
    "error-rates": error_rates.SECTION,
    "curves": curves.SECTION,
    "area": area.SECTION,
    "bip": bip.SECTION,
    "acs": acs.SECTION,
    "schedules": schedules.SECTION,
    "dbcf": dbcf.SECTION,
    "dobkin": dobkin.SECTION,
    "dobkin-errors": dobkin_errors.SECTION,
    "3gpp2": viterbi.SECTION,
    "software": software.SECTION,
}
