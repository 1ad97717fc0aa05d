"""AXI4-Stream, as far as the ports use it."""

from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class AxiStream(wiring.Signature):
    """From the source's side."""

    def __init__(self, bits: int, *, last: bool = True, keep: bool = False) -> None:
        members = {"tdata": Out(bits)}
        if keep:
            members["tkeep"] = Out(bits // 8)
        if last:
            members["tlast"] = Out(1)
        super().__init__({**members, "tvalid": Out(1), "tready": In(1)})
