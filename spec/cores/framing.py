"""Inline framing: the control word as a packet's header, and the status as a trailer.

Both words are little-endian and start a beat, so that nothing is shifted on the way.
"""

from turbogen.spec.cores.ports import control_word
from turbogen.spec.options.options import Options
from turbogen.spec.words import STATUS_WORD

STATUS_BYTES = STATUS_WORD.size // 8


def control_bytes(options: Options) -> int:
    return control_word(options).size // 8


def header_bytes(options: Options) -> int:
    """The header's length: the control word, padded to a whole beat."""
    return max(control_bytes(options), options.llr_bytes) if options.inline else 0


def header_beats(options: Options) -> int:
    return header_bytes(options) // options.llr_bytes if options.inline else 0


def trailer_bytes(options: Options) -> int:
    return STATUS_BYTES if options.inline else 0


def trailer_beats(options: Options) -> int:
    return -(-trailer_bytes(options) // options.bits_bytes)


def message_bytes(options: Options, bits: int) -> int:
    """The message's length in its packet. Before a trailer, it is padded to a whole beat."""
    unit = options.bits_bytes if options.inline else 1
    return -(-bits // (8 * unit)) * unit
