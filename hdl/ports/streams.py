"""A decoder's ports, and the four streams that its parts see whatever the framing."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from turbogen.hdl.lib.axi import AxiStream
from turbogen.hdl.ports.framing import InlineFraming
from turbogen.spec.options.options import Options
from turbogen.spec.words import CONTROL_WORD, STATUS_WORD


def decoder_ports(options: Options) -> dict[str, wiring.Member]:
    ports = {
        "s_axis_ctrl": In(AxiStream(CONTROL_WORD.size, last=False)),
        "s_axis_llr": In(AxiStream(8 * options.llr_bytes)),
        "m_axis_bits": Out(AxiStream(8 * options.bits_bytes, keep=True)),
        "m_axis_status": Out(AxiStream(STATUS_WORD.size)),
    }
    if options.soft_bytes:
        ports["m_axis_soft"] = Out(AxiStream(8 * options.soft_bytes, keep=True))
    if options.inline:
        del ports["s_axis_ctrl"], ports["m_axis_status"]
    return ports


def inner_streams(m: Module, core: Any, options: Options) -> dict[str, Any]:
    """By name, what the parts of a `core` connect to: its ports, or their inline framing."""
    names = ("s_axis_ctrl", "s_axis_llr", "m_axis_bits", "m_axis_status")
    if not options.inline:
        return {name: flipped(getattr(core, name)) for name in names}
    m.submodules.framing = framing = InlineFraming(options)
    connect(m, flipped(core.s_axis_llr), framing.packets)
    connect(m, framing.results, flipped(core.m_axis_bits))
    return {name: getattr(framing, name) for name in names}
