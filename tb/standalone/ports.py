"""The ports of the SISO alone, under cocotb."""

from collections.abc import Sequence

from cocotbext.axi.axis import AxiStreamFrame

from turbogen.tb.blocks import Result, pass_clocks
from turbogen.tb.ports import Streams
from turbogen.tb.standalone.blocks import SisoBlock, first_mismatch

# One that waits in the input buffer, and two in the output buffers.
BLOCKS_HELD = 3


class SisoPorts(Streams[SisoBlock]):
    """Its sink `bits` takes the extrinsic values."""

    packet_port = "m_axis_ext"
    packet_signals = ("tdata", "tlast")

    def _patience_for(self, blocks: Sequence[SisoBlock]) -> int:
        return 4 * pass_clocks(self._options, self._options.max_k) + 1000

    def _most_beats_held(self) -> int:
        return BLOCKS_HELD * self._options.max_k + 100

    def _padded(self, packet: bytes) -> bytes:
        return packet

    def _kept_bytes(self, frame: AxiStreamFrame) -> bytes:
        return bytes(frame.tdata)

    def _first_mismatch(self, blocks: Sequence[SisoBlock], results: Sequence[Result]) -> str | None:
        return first_mismatch(self._options, blocks, results)
