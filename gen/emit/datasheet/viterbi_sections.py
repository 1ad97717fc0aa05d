"""What the datasheet says of the code conv."""

from collections.abc import Iterator

from turbogen.gen.emit.datasheet.markdown import heading, paragraph, table
from turbogen.spec.codes.conv import BANK, FINAL_BANKS, GENERATORS, MEMORY, POINTERS, STATES
from turbogen.spec.options.options import Options


def conv(options: Options) -> Iterator[str]:
    if not options.conv_codes:
        return
    yield heading("Viterbi decoding")
    yield paragraph(
        f"The encoder of `conv` has {STATES} states and starts in state zero. {MEMORY} zeros "
        "follow the message. A generator's top bit multiplies the input."
    )
    yield table(
        ("rate", "code", "generators in octal, in the order of the port"),
        (
            (f"1/{n}", code.id, " ".join(f"{generator:o}" for generator in generators))
            for code, (n, generators) in zip(options.conv_codes, GENERATORS.items(), strict=True)
        ),
    )
    yield paragraph(
        "UMTS sends the two bits of rate 1/2 the other way round, so swap them. The check must be "
        "0; the half-iterations are ignored, and reported as 0."
    )
    yield paragraph(
        f"Up to K={FINAL_BANKS * BANK} the result is the likeliest codeword. A longer block is "
        f"traced back over {(POINTERS - 1) * BANK} steps or more."
        + " A block waits until the turbo blocks before it are decoded."
        * bool(options.codes)
    )
