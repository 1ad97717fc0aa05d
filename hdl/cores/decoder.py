"""The top level of every decoder."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring

from turbogen.hdl.addresses.catalogue import require_generators
from turbogen.hdl.cores.front import decoder_ports, inner_streams
from turbogen.hdl.cores.turbo import join_turbo
from turbogen.hdl.cores.viterbi import join_turbo_and_viterbi, join_viterbi
from turbogen.hdl.lib.hierarchy import Copier, build_each
from turbogen.hdl.plan.core import CorePlan
from turbogen.spec.cores.rate_matching import bare_decoder
from turbogen.spec.options.options import Options


class TurboDecoder(wiring.Component):
    """A decoder core for the codes of `options`: turbo codes, the convolutional code, or both.

    Its ports are the AXI4-Streams of docs/interface.md. It is in the `sync` domain, whose reset
    must last four clocks.
    """

    s_axis_ctrl: Any  # control words; not with inline framing
    s_axis_llr: Any  # soft values
    m_axis_bits: Any  # decoded bits
    m_axis_status: Any  # status words; not with inline framing
    m_axis_soft: Any  # a-posteriori values; only with `soft_output`
    s_axis_harq: Any  # soft buffers to start from; only with `harq`
    m_axis_harq: Any  # combined soft buffers; only with `harq`

    def __init__(self, options: Options, *, copy: Copier = build_each) -> None:
        require_generators(options.codes)
        self._options, self._core, self._copy = options, CorePlan(bare_decoder(options)), copy
        super().__init__(decoder_ports(options))

    def elaborate(self, platform: Any) -> Module:
        m, core = Module(), self._core
        streams = inner_streams(m, self, self._options)
        if not core.options.conv_codes:
            join_turbo(m, core, streams, self._copy)
        elif core.options.codes:
            join_turbo_and_viterbi(m, core, streams, self._copy)
        else:
            join_viterbi(m, core, streams)
        return m
