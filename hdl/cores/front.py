"""What every decoder has behind its ports: the framing, the loader and the unloader."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from turbogen.hdl.lib.hierarchy import described
from turbogen.hdl.lib.streams import AxiStream
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.ports.framing import InlineFraming
from turbogen.hdl.ports.loader import Loader
from turbogen.hdl.ports.lookup import SizeLookup
from turbogen.hdl.ports.unloader import Unloader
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


def _inner_streams(m: Module, core: Any, options: Options) -> dict[str, Any]:
    """By name, what the parts of a `core` connect to: its ports, or their inline framing."""
    names = ("s_axis_ctrl", "s_axis_llr", "m_axis_bits", "m_axis_status")
    if not options.inline:
        return {name: flipped(getattr(core, name)) for name in names}
    m.submodules.framing = framing = InlineFraming(options)
    connect(m, flipped(core.s_axis_llr), framing.packets)
    connect(m, framing.results, flipped(core.m_axis_bits))
    return {name: getattr(framing, name) for name in names}


class Front:
    """Adds those parts to `m`, and joins them to the `ports`. A core joins their inner sides."""

    def __init__(self, m: Module, core: CorePlan, ports: Any, lookup: SizeLookup) -> None:
        m.submodules.loader = self.loading = described("The input side: takes and stores blocks.")
        self.loading.submodules.lookup = lookup
        self.loading.submodules.control = self.loader = loader = Loader(core, lookup.latency)
        unloader = Unloader(core, has_verdicts=bool(core.options.codes))
        m.submodules.unloader = self.unloader = unloader

        streams = _inner_streams(m, ports, core.options)
        connect(m, streams["s_axis_ctrl"], loader.ctrl)
        connect(m, streams["s_axis_llr"], loader.llr)
        connect(m, loader.query, lookup.query)
        connect(m, unloader.bits, streams["m_axis_bits"])
        connect(m, unloader.status, streams["m_axis_status"])
        if core.options.soft_output:
            connect(m, unloader.soft, flipped(ports.m_axis_soft))
