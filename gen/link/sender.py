"""Encoding by the model or by an encoder's Verilog."""

from collections.abc import Callable

from turbogen.gen.link.receiver import options_of, simulated_core
from turbogen.sim.model.encoder import encode
from turbogen.sim.types import Bits
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.manifest import Core
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options


def choose_encoder(core: Core | Options, engine: str) -> Callable[[Code, Bits], Bits]:
    """What turns messages into unpunctured codewords."""
    if engine == "rtl" and options_of(core).top != "encoder":
        raise RequestError("the engine rtl encodes only with a core from --top encoder")
    if not (simulated := simulated_core(core, engine)):
        return encode
    from turbogen.tb.engine import RtlEncoder

    return RtlEncoder(simulated).encode
