"""The benchmark's sections, in the order of the page."""

from turbogen.gen.benchmark.sections.acs import acs_forms, bip_gain
from turbogen.gen.benchmark.sections.asic import on_cells
from turbogen.gen.benchmark.sections.dbcf import dbcf_tables
from turbogen.gen.benchmark.sections.dobkin import error_rates, latency_and_area
from turbogen.gen.benchmark.sections.error_rates import lte_losses, other_codes
from turbogen.gen.benchmark.sections.fpga import default_area, routed_cores, zynq_area
from turbogen.gen.benchmark.sections.schedules import efficiencies
from turbogen.gen.benchmark.sections.software import speeds
from turbogen.gen.benchmark.sections.throughput import bits_a_clock, mixed_traffic
from turbogen.gen.benchmark.sections.uplink import uplink
from turbogen.gen.benchmark.sections.viterbi import sharing

SECTIONS = {
    "fpga": routed_cores,
    "zynq": zynq_area,
    "uplink": uplink,
    "asic": on_cells,
    "throughput": bits_a_clock,
    "traffic": mixed_traffic,
    "error-rates": lte_losses,
    "curves": other_codes,
    "area": default_area,
    "bip": bip_gain,
    "acs": acs_forms,
    "schedules": efficiencies,
    "dbcf": dbcf_tables,
    "dobkin": latency_and_area,
    "dobkin-errors": error_rates,
    "3gpp2": sharing,
    "software": speeds,
}
