"""The datasheet's sections on what a block holds: its values, their level, and its results."""

from collections.abc import Iterator
from fractions import Fraction

from turbogen.gen.emit.datasheet.codewords import codewords, encoder_in_words
from turbogen.gen.emit.datasheet.markdown import heading, paragraph, table
from turbogen.sim.scaling.quantiser import core_level, lowest_rate, nat_level
from turbogen.spec.kernel import units_per_nat
from turbogen.spec.options.options import Options
from turbogen.spec.widths import Widths
from turbogen.spec.words import CRCS, POSTERIOR_MAX

_RATES = ("1/6", "1/5", "1/4", "1/3", "1/2", "2/3", "3/4", "5/6", "0.95")


def encoder_bits(options: Options) -> Iterator[str]:
    if options.top != "encoder":
        return
    yield heading("Message bits")
    yield paragraph(
        "A packet holds the K bits, any CRC included, with `tlast` on its last beat. The first is "
        "bit 7 of `tdata[7:0]`. Length is checked in beats, and spare bits of the last are ignored."
    )
    yield heading("Code bits")
    yield paragraph(
        "A packet is the whole, unpunctured codeword, in the order in which the decoder takes its "
        "soft values. It is packed like the message; the last byte is padded with zeros, and "
        "`tkeep` marks the bytes of the last beat. The core gives about a step a clock."
    )
    yield from codewords(options, "bits")


def soft_values(options: Options) -> Iterator[str]:
    if options.top == "encoder":
        return
    yield heading("Soft values")
    yield paragraph(
        "Each is a two's-complement byte, which the core saturates to "
        f"±{options.llr_max}. **Positive means bit 1.** Send 0 where nothing is known, "
        "as for a punctured bit."
    )
    if options.top == "siso":
        yield paragraph(
            "A beat is one trellis step: the information bit in `tdata[7:0]`, and its parity above "
            f"it. Add any a-priori value beforehand. The encoder has "
            f"{encoder_in_words(options.trellis)}, and starts in state zero."
        )
        return
    yield paragraph(
        ("Behind its header, a" if options.inline else "A")
        + " packet is the whole codeword, packed from `tdata[7:0]` upwards, with `tlast` on its "
        "last beat. A beat need not hold whole trellis steps; spare bytes of the last are ignored."
    )
    yield from codewords(options, "values")


def input_level(options: Options) -> Iterator[str]:
    if options.top == "encoder":
        return
    yield heading("Input level")
    if options.kernel == "log-map":
        unit = units_per_nat(options.llr_bits)
        yield paragraph(
            f"**This core needs true LLRs**: a soft value is {unit} × ln(P(1) / P(0)). Multiply a "
            f"signal of ±1 with noise of variance v by {2 * unit} / v, round, and saturate "
            "to a byte."
        )
    elif options.top == "siso":
        yield paragraph(f"Any unit serves. Choose one that fills ±{Widths.of(options).llr_max}.")
    else:
        clipped = "the extrinsic values and makes an error floor" if options.codes else "the values"
        yield paragraph(
            f"**The level matters.** Too low wastes resolution; too high clips {clipped}. "
            f"**Multiply LLRs in nats, ln(P(1) / P(0)), by {nat_level(options):.3g}**, round, and "
            "saturate to a byte. That serves any modulation, channel and rate."
        )
        yield paragraph(
            "BPSK or QPSK in white noise needs no LLRs: scale so that a noiseless ±1 becomes the "
            "level below. The rate is K over the number of bits that were sent, "
            "a repeated bit counting once."
        )
        rates = options.rates or [r for r in _RATES if Fraction(r) >= lowest_rate(options)]
        levels = (f"±{core_level(options, float(Fraction(rate))):.3g}" for rate in rates)
        yield table(("rate", *rates), [("level", *levels)])


def results(options: Options) -> Iterator[str]:
    if options.top == "siso":
        yield heading("Extrinsic values")
        yield paragraph(
            "A beat leaves for each that entered, with a byte in the place of each soft value and "
            "in the same unit: the a-posteriori value less the saturated input, saturated to "
            f"±{Widths.of(options).ext_max}. A block's output begins once all of it is decoded."
        )
    elif options.top == "decoder":
        yield heading("Message bits")
        which = (
            " They are the first decisions that meet the check, or else the last half-iteration's."
        )
        which *= bool(options.codes)
        end = "the status word follows" if options.inline else "`tkeep` marks the bytes of"
        yield paragraph(
            "A packet holds the K bits, any CRC included. The first is bit 7 of `tdata[7:0]`, the "
            f"last byte is padded with zeros, and {end} the last beat.{which}"
        )
        if options.codes:
            yield from _crcs(options)


def _crcs(options: Options) -> Iterator[str]:
    yield paragraph(
        "A CRC ends the message, highest power first. Nothing is reflected or inverted."
    )
    crcs = {check.name: CRCS[check] for check in options.checks if check in CRCS}
    yield table(
        ("check", "polynomial", "register starts at"),
        (
            (name, f"0x{1 << crc.crc_width | crc.polynomial:X}", f"0x{crc.initial_crc:X}")
            for name, crc in crcs.items()
        ),
    )


def posteriors(options: Options) -> Iterator[str]:
    if options.soft_output:
        yield heading("A-posteriori values")
        yield paragraph(
            "A packet on `m_axis_soft` has a two's-complement byte for each of the K bits, from "
            "`tdata[7:0]` upwards, and `tkeep` marks those of the last beat. **Positive or zero "
            "means 1.** They come from the same half-iteration as the bits, have the unit of the "
            f"soft values, and are saturated to ±{POSTERIOR_MAX}. A block in error gives one zero "
            "byte. Take a block's bits, status and values in any order, but take all three."
        )
