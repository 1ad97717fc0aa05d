"""The encoder's ports, under cocotb."""

from collections.abc import Sequence

from turbogen.tb.blocks import Block, Result
from turbogen.tb.encoder.blocks import first_mismatch, patience
from turbogen.tb.ports import Ports

# One that is loaded, one that is read, one that waits for the coder, and one that leaves.
BLOCKS_HELD = 4


class EncoderPorts(Ports):
    """Its source `llr` gives the message, and its sink `bits` takes the codeword."""

    input_port = "s_axis_bits"
    packet_port = "m_axis_code"

    def _patience_for(self, blocks: Sequence[Block]) -> int:
        return patience(self._options)

    def _most_beats_held(self) -> int:
        return BLOCKS_HELD * self._options.max_k

    def _padded(self, packet: bytes) -> bytes:
        return packet + self._rng.bytes(-len(packet) % self._options.bits_bytes)

    def _first_mismatch(self, blocks: Sequence[Block], results: Sequence[Result]) -> str | None:
        return first_mismatch(self._options, blocks, results)
