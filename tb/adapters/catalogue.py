"""The adapter of each kind of core."""

from collections.abc import Sequence

from turbogen.spec.options.kinds import ENCODER, SISO, TURBO, VITERBI, Kind
from turbogen.spec.options.options import Options
from turbogen.tb.adapters.base import Adapter
from turbogen.tb.adapters.decoder import DecoderAdapter
from turbogen.tb.adapters.encoder import EncoderAdapter
from turbogen.tb.adapters.rate_matching import RateMatchingAdapter
from turbogen.tb.adapters.siso import SisoAdapter
from turbogen.tb.blocks import Block, Result

ADAPTERS: dict[Kind, type[Adapter]] = {
    TURBO: DecoderAdapter,
    VITERBI: DecoderAdapter,
    SISO: SisoAdapter,
    ENCODER: EncoderAdapter,
}


def adapter_for(options: Options, seed: int | Sequence[int] = 0, clocks: int = 0) -> Adapter:
    adapter = RateMatchingAdapter if options.rate_matching else ADAPTERS[options.kind]
    return adapter(options, seed, clocks)


def first_mismatch(
    options: Options, blocks: Sequence[Block], results: Sequence[Result]
) -> str | None:
    """Name the first result that differs from the model's, if any does."""
    return adapter_for(options).first_mismatch(blocks, results)
