"""What every decoder has behind its ports: any wrappers, the loader and the unloader."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from turbogen.hdl.cores.rate_matching import RateRecovery
from turbogen.hdl.lib.hierarchy import described
from turbogen.hdl.lib.streams import AxiStream
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.ports.framing import InlineFraming
from turbogen.hdl.ports.loader import Loader
from turbogen.hdl.ports.lookup import SizeLookup
from turbogen.hdl.ports.unloader import Unloader
from turbogen.spec.cores.ports import streams
from turbogen.spec.options.options import Options


def decoder_ports(options: Options) -> dict[str, wiring.Member]:
    ports = {}
    for port in streams(options):
        signature = AxiStream(8 * port.width, last=port.last, keep=port.keep)
        ports[port.name] = In(signature) if port.is_input else Out(signature)
    return ports


def inner_streams(m: Module, core: Any, options: Options) -> dict[str, Any]:
    """By name, what the parts of a `core` connect to: its ports, or the wrappers behind them."""
    found = {port.name: flipped(getattr(core, port.name)) for port in streams(options)}
    if options.inline:
        m.submodules.framing = framing = InlineFraming(options)
        connect(m, found["s_axis_llr"], framing.packets)
        connect(m, framing.results, found["m_axis_bits"])
        names = ("s_axis_ctrl", "s_axis_llr", "m_axis_bits", "m_axis_status")
        found |= {name: getattr(framing, name) for name in names}
    if options.rate_matching:
        m.submodules.rate_matching = front = RateRecovery(options)
        for name in [name for name in found if name in front.signature.members]:
            connect(m, found.pop(name), getattr(front, name))
        found |= {"s_axis_ctrl": front.ctrl, "s_axis_llr": front.llr, "m_axis_status": front.status}
    return found


class Front:
    """Adds those parts to `m`, and joins them to the `inner_streams`. A core joins the rest."""

    def __init__(self, m: Module, core: CorePlan, ports: Any, lookup: SizeLookup) -> None:
        m.submodules.loader = self.loading = described("The input side: takes and stores blocks.")
        self.loading.submodules.lookup = lookup
        self.loading.submodules.control = self.loader = loader = Loader(core, lookup.latency)
        unloader = Unloader(core, has_verdicts=bool(core.options.codes))
        m.submodules.unloader = self.unloader = unloader

        connect(m, ports["s_axis_ctrl"], loader.ctrl)
        connect(m, ports["s_axis_llr"], loader.llr)
        connect(m, loader.query, lookup.query)
        connect(m, unloader.bits, ports["m_axis_bits"])
        connect(m, unloader.status, ports["m_axis_status"])
        if core.options.soft_output:
            connect(m, unloader.soft, ports["m_axis_soft"])
