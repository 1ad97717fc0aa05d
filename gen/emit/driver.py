"""The C driver of a core with rate matching, and its callbacks for Verilator."""

from turbogen.gen.emit.layout import file_names
from turbogen.gen.emit.render import render
from turbogen.gen.link.links import LARGEST_TBS, LAYERS, MODULATION_ORDERS
from turbogen.sim.link.segmentation import segment
from turbogen.sim.model.crc import CRC_BITS
from turbogen.spec.codes.lte import COLUMNS, STREAMS
from turbogen.spec.cores import framing, ports
from turbogen.spec.cores.rate_matching import front_lanes
from turbogen.spec.errors import listed
from turbogen.spec.options.options import Options
from turbogen.spec.words import CRCS, MOST_HALF_ITERATIONS, Check, Control

_CACHE_LINE = 64
_LARGEST_K_STEP = 64
# One block in each of the front end's two buffers and the decoder's three, two results that have
# not left, and one for the driver to refill.
AMPLE_SLOTS = 8

# By name, each result's value and text. Programs store the values, so they never change.
RESULTS = {
    "OK": (0, "success"),
    "PENDING": (1, "the core is still at work"),
    "CRC_FAILED": (2, "the transport block needs another transmission"),
    "BAD_ARGUMENT": (-1, "a pointer is NULL, there is no slot, or there is no such code block"),
    "BAD_TBS": (-2, f"TBS must be 1 to {LARGEST_TBS}"),
    "BAD_K": (-3, "this TBS needs code blocks above the core's --max-k"),
    "BAD_N_IR": (-4, "N_IR must be 0, or hold the systematic bits"),
    "BAD_G": (-5, "G must be whole symbols of Qm * layers bits, with each E from 1 to 2^24 - 1"),
    "BAD_QM": (-6, f"Qm must be {listed(MODULATION_ORDERS)}"),
    "BAD_LAYERS": (-7, f"layers must be {LAYERS[0]} to {LAYERS[-1]}"),
    "BAD_RV": (-8, "rv must be 0 to 3"),
    "BAD_SHIFT": (-9, "shift must be 0 to 3"),
    "BAD_ITERATIONS": (-10, f"half_iterations must be 0 to {MOST_HALF_ITERATIONS}"),
    "NO_ROOM": (-11, "the process's memory is too small for this transport block"),
    "NO_HARQ": (-12, "only a core with --harq takes soft memory"),
    "NOT_BEGUN": (-13, "the process has no transport block; begin one"),
    "BUSY": (-14, "the process's last transmission is still pending"),
    "CORE_ERROR": (-15, "the core refused a code block; do the driver and the DMA suit it?"),
    "IO_FAILED": (-16, "a callback failed, and the driver has stopped"),
    "OUT_OF_STEP": (-17, "a result had the wrong tag or length, and the driver has stopped"),
    "ABORTED": (-18, "the driver was told to stop"),
}


def driver_streams(options: Options) -> list[ports.Stream]:
    """The streams that the driver serves, in the order of the numbers that its callbacks get."""
    return [port for port in ports.streams(options) if port.name != "m_axis_soft"]


def driver_files(options: Options) -> dict[str, str]:
    """The text of each, by its name."""
    streams = driver_streams(options)
    largest_k = options.codes[0].sizes[-1]
    alignment = max(_CACHE_LINE, *(port.width for port in streams))
    result = framing.message_bytes(options, largest_k) + framing.trailer_bytes(options)
    # The message comes last, as the driver needs its length. An inline header is sent on its own.
    transfers = sorted((port.name for port in streams), key="m_axis_bits".__eq__)
    crc = CRCS[Check.CRC24A](data_width=8)
    values = {
        "results": RESULTS,
        "streams": streams,
        "transfers": ["s_axis_llr"] * options.inline + transfers,
        "alignment": alignment,
        "message_room": -(-result // alignment) * alignment,
        "soft_margin": _soft_margin(options, alignment),
        "ample_slots": AMPLE_SLOTS,
        "largest_tbs": LARGEST_TBS,
        "most_blocks": len(segment(LARGEST_TBS).sizes),
        "modulation_orders": MODULATION_ORDERS,
        "layers": LAYERS,
        "half_iterations": Control.half_iterations,
        "crc_table": [crc.compute([byte]) for byte in range(256)],
        # Several times the clocks that the slowest core takes for its longest block.
        "patience": 10 * (MOST_HALF_ITERATIONS + 1) * (largest_k + 200),
    }
    names = file_names(options)
    return {
        names.driver_header: render("driver/driver.h", options, **values),
        names.driver: render("driver/driver.c", options, **values),
        names.driver_verilator: render("driver/verilator.cpp", options, **values),
    }


def _soft_margin(options: Options, alignment: int) -> int:
    """The most by which a code block's soft buffer exceeds three bytes for each bit of payload."""
    steps = 2 * CRC_BITS + _LARGEST_K_STEP + COLUMNS  # and a row of tails and empty slots
    return STREAMS * steps + 2 * COLUMNS * (front_lanes(options) - 1) + alignment
