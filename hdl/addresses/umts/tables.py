"""The UMTS interleaver's tables for one K, which each lane keeps by buffer and direction.

No table holds the permutation. They hold the matrix's one row of powers and its logarithms, the
order and stride of its rows, and where its columns start once the dummies are pruned. Rows that are
all dummies are left out, so that only the *partial* row has any: at most one in a column.
"""

from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

# A step's number times a slope, which has this many bits after the point, is its column or row.
SLOPE_BITS = 21

# A step lies within this of the start of its estimated column, and less than 48 after it.
START_BIAS = 16

SETTING = data.StructLayout(
    {
        "slope": SLOPE_BITS - 1,
        "columns": 9,
        "modulus": 9,  # the prime, less one
        "live": 5,  # rows that hold a part of the message
        "partial": 5,  # the last of them, in the order of reading
    }
)

# By column: forwards a locator, and for the inverse the logarithm of the column's number.
LOCATOR = data.StructLayout({"start": 6, "short_before": 1, "short": 1, "short_after": 1})

# By row: forwards in the order of reading, and for the inverse in the order of writing.
ROW = data.StructLayout(
    {
        "factor": 8,  # its stride through the powers, or the inverse of that
        "other": 5,  # its number in the other order
        "swaps": 1,  # its first and last columns change places
        "after_partial": 1,
    }
)

# By exponent: forwards the power, and for the inverse the dummies before that column.
COUNT = data.StructLayout({"number": 8, "short": 1})

TABLES = {"columns": (8, LOCATOR.size), "rows": (5, ROW.size), "powers": (8, COUNT.size)}


class TableWrites(wiring.Signature):
    """A write port for each table. An address is Cat(index, inverse, buffer)."""

    def __init__(self, buffers: int) -> None:
        def port(index_bits: int, bits: int) -> data.StructLayout:
            address = range(2 * buffers << index_bits)
            return data.StructLayout({"enable": 1, "address": address, "word": bits})

        super().__init__({name: Out(port(*size)) for name, size in TABLES.items()})
