"""The expected results, against the rules of the interface as they are written."""

from dataclasses import replace

import numpy as np
import pytest

from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check, Error, Status
from turbogen.tb.adapters.catalogue import first_mismatch
from turbogen.tb.adapters.decoder import DecoderAdapter
from turbogen.tb.blocks import Result

OPTIONS = resolve(ps=2, max_k=256, llr_bytes=8)
expected = DecoderAdapter(OPTIONS).expected
LTE = OPTIONS.find_code("lte")
GOOD = DecoderAdapter(OPTIONS).clean(LTE, 40, tag=7)  # 132 bytes, so 17 beats


@pytest.mark.parametrize(
    ("change", "beats", "error"),
    [
        ({}, 16, Error.EARLY_TLAST),
        ({}, 1, Error.EARLY_TLAST),
        ({}, 18, Error.LATE_TLAST),
        ({"k": 41}, 17, Error.CONTROL),
        ({"k": 264}, 101, Error.CONTROL),
        ({"code": 1}, 15, Error.CONTROL),
        ({"code": 2}, 17, Error.CONTROL),
        ({"half_iterations": 0}, 17, Error.CONTROL),
        ({"check": 4}, 17, Error.CONTROL),
        ({"reserved": 1 << 11}, 17, Error.CONTROL),
        ({"reserved": 1}, 18, Error.CONTROL),
    ],
)
def test_a_block_in_error_gives_a_zero_byte_and_its_tag(change, beats, error):
    block = DecoderAdapter(OPTIONS).resized(GOOD, beats).with_control(**change)
    assert expected([block]) == [Result(b"\0", Status(error=error, tag=7))]


def test_spare_bytes_are_ignored():
    assert expected([DecoderAdapter(OPTIONS).resized(GOOD, 17)]) == expected([GOOD])


def test_batched_blocks_keep_their_order_and_tags():
    make = DecoderAdapter(OPTIONS)
    messages = [make.message(k, Check.CRC24A) for k in (40, 64, 40, 64, 40)]
    blocks = [
        make.block(LTE, len(message), make.soft_values(LTE, message), check=Check.CRC24A, tag=tag)
        for tag, message in enumerate(messages)
    ]
    assert expected(blocks) == [
        Result(np.packbits(message).tobytes(), Status(half_iterations=1, check_met=True, tag=tag))
        for tag, message in enumerate(messages)
    ]


def test_the_first_mismatch_is_named():
    blocks = [GOOD] * 3
    right = expected(blocks)[0]
    flipped = replace(right, message=right.message[:4] + bytes([right.message[4] ^ 0x41]))
    retagged = replace(right, status=replace(right.status, tag=8))
    assert first_mismatch(OPTIONS, blocks, [right] * 3) is None
    assert first_mismatch(OPTIONS, blocks, [right, flipped, retagged]) == (
        "block 1 (lte, K=40, 16 half-iterations, check none, 17 beats): "
        "2 bits differ from the model's, the first at 33"
    )
    assert first_mismatch(OPTIONS, blocks, [right, right, retagged]).endswith("tag 8, not 7")


def test_a_plan_orders_every_size_with_the_extremes_first():
    options = resolve()
    sizes = [(code.name, k) for code, k in DecoderAdapter(options, [0]).telling_sizes()]
    assert sorted(sizes) == sorted((code.name, k) for code in options.codes for k in code.sizes)
    assert {("lte", 40), ("lte", 6144), ("ibp", 256), ("ibp", 4096)} <= set(sizes[:6])
