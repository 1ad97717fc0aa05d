"""A new binary code is one record and one address generator."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from amaranth import Module

from turbogen import RequestError, emit_core, load_core, resolve
from turbogen.hdl.addresses.catalogue import ADDRESS_GENERATORS
from turbogen.hdl.addresses.generator import PlaceGenerator, TargetGenerator
from turbogen.spec.codes.catalogue import CODES
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.words import Check
from turbogen.testing import Harness, Stimulus, first_mismatch

SMALL = {"code": "mirror", "ps": 2, "pt": 1, "window": 8, "min_piece": 20}


@dataclass(frozen=True)
class Reversal:
    """The second encoder reads the message backwards."""

    size_runs = (range(48, 65, 16),)

    def permutation(self, k):
        return np.arange(k)[::-1].copy()


MIRROR = Code(
    name="mirror",
    id=99,
    trellis=Trellis(feedback=0o7, parities=(0o5,)),
    interleaver=Reversal(),
    own_trellis=True,
)


class ReversedPlaces(PlaceGenerator):
    latency = 1

    def elaborate(self, platform):
        m, (place,) = Module(), self.places
        m.d.sync += place.row.eq(self.step.rows - 1 - self.step.row)
        m.d.comb += [segment.eq(~siso) for siso, segment in enumerate(place.segments)]
        return m


class ReversedTargets(TargetGenerator):
    latency = 1

    def elaborate(self, platform):
        m = Module()
        for siso, (target,) in enumerate(self.targets):
            offset = self.request.rows - 1 - self.request.row
            m.d.sync += [target.segment.eq(~siso), target.offset.eq(offset)]
        return m


@pytest.mark.parametrize("generator", [ReversedPlaces, ReversedTargets])
def test_a_made_up_code_decodes_through_the_verilog(monkeypatch, tmp_path, verilator, generator):
    contention_free = generator is ReversedPlaces
    monkeypatch.setitem(CODES, "mirror", replace(MIRROR, contention_free=contention_free))
    monkeypatch.setitem(ADDRESS_GENERATORS, Reversal, generator)
    emit_core(resolve(**SMALL), tmp_path)
    core = load_core(tmp_path)
    assert core.options.exchange == (None if contention_free else "dbcf")
    assert "mirror" in (tmp_path / "turbo_decoder_datasheet.md").read_text(encoding="utf-8")

    (code,), stimulus = core.options.codes, Stimulus(core.options)
    message = stimulus.message(64, Check.CRC24A)
    soft = stimulus.soft_values(code, message)
    soft[: 3 * 64 : 3][::3] = 0  # so that only decoding gives these bits
    blocks = [stimulus.block(code, 64, soft, check=Check.CRC24A)]
    blocks += [stimulus.undecodable(code, k, half_iterations=n) for k in (48, 64) for n in (4, 5)]
    results = Harness(core, verilator).run(blocks)
    assert first_mismatch(core.options, blocks, results) is None
    assert results[0].message == np.packbits(message).tobytes()


@pytest.mark.parametrize(
    ("record", "given", "generator"),
    [
        ({}, SMALL, None),
        ({"contention_free": True}, SMALL, None),
        ({"contention_free": True}, SMALL, ReversedTargets),
        ({"has_encoder": True}, {"code": "mirror", "top": "encoder"}, ReversedTargets),
    ],
)
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_a_missing_address_generator_is_an_error(monkeypatch, tmp_path, record, given, generator):
    monkeypatch.setitem(CODES, "mirror", replace(MIRROR, **record))
    if generator:
        monkeypatch.setitem(ADDRESS_GENERATORS, Reversal, generator)
    with pytest.raises(RequestError, match=r"mirror has no address generator: .* Reversal"):
        emit_core(resolve(**given), tmp_path / "core")
    assert not (tmp_path / "core").exists()


def test_a_core_has_one_code_that_needs_a_target_generator(monkeypatch):
    code = replace(MIRROR, trellis=CODES["umts"].trellis, own_trellis=False)
    monkeypatch.setitem(CODES, "mirror", code)
    with pytest.raises(RequestError, match="only one of umts and mirror"):
        resolve(code="umts,mirror")
