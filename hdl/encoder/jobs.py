"""The records that describe a block on its way through the encoder."""

from amaranth.lib import data

from turbogen.spec.codes.lte import Qpp
from turbogen.spec.options.options import Options
from turbogen.spec.words import Error

BUFFERS = 2

# A step's input to each of the two constituent encoders.
PAIR = data.ArrayLayout(1, 2)


def size_facts(options: Options) -> data.StructLayout:
    """What follows from a control word's code and K."""
    memory = options.trellis.memory
    has_qpp = any(isinstance(code.interleaver, Qpp) for code in options.codes)
    address = range(options.max_k if has_qpp else 1)
    fields = {
        "code": range(len(options.codes)),
        "tail_biting": 1,
        # What each bit of the state that is reached from zero adds to the circular state.
        "closing": data.ArrayLayout(memory, memory),
        # The QPP's first and second differences.
        "gap": address,
        "gap_growth": address,
    }
    return data.StructLayout(fields)


def loaded_job(options: Options) -> data.StructLayout:
    """A message that lies in the buffer `slot`, or an error."""
    return data.StructLayout({**_block(options), "slot": 1, "facts": size_facts(options)})


def coding_job(options: Options) -> data.StructLayout:
    """A block whose encoders' starting states are known, or an error."""
    starts = data.ArrayLayout(options.trellis.memory, PAIR.length)
    return data.StructLayout({**_block(options), "tail_biting": 1, "starts": starts})


def _block(options: Options) -> dict[str, int | range]:
    return {"k": range(options.max_k + 1), "error": range(len(Error)), "tag": 16}
