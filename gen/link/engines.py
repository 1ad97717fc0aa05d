"""The choice of engine: the bit-exact model, or a core's Verilog in a simulator."""

from collections.abc import Callable

from turbogen.sim.model.encoder import encode
from turbogen.sim.types import Bits
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.manifest import Core
from turbogen.spec.errors import RequestError
from turbogen.spec.options.kinds import ENCODER
from turbogen.spec.options.options import Options


def options_of(core: Core | Options) -> Options:
    if not isinstance(core, Core | Options):
        raise TypeError(f"core must come from resolve, emit_core or load_core, not be {core!r}")
    return core.options if isinstance(core, Core) else core


def simulated_core(core: Core | Options, engine: str) -> Core | None:
    """The core whose Verilog `engine` runs, or None for the model."""
    if engine == "model":
        return None
    if engine != "rtl":
        raise RequestError(f"engine {engine!r} must be 'model' or 'rtl'")
    if not isinstance(core, Core):
        raise RequestError("the engine 'rtl' needs a core from emit_core or load_core")
    return core


def choose_encoder(core: Core | Options, engine: str) -> Callable[[Code, Bits], Bits]:
    """What turns messages into unpunctured codewords."""
    if engine == "rtl" and options_of(core).kind is not ENCODER:
        raise RequestError("the engine rtl encodes only with a core from --top encoder")
    if not (simulated := simulated_core(core, engine)):
        return encode
    from turbogen.tb.engine import RtlEncoder

    return RtlEncoder(simulated).encode
