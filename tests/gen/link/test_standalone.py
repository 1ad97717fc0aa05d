"""The commands and the Python API on the SISO alone."""

from pathlib import Path

import numpy as np
import pytest

import turbogen

SISO = turbogen.resolve(top="siso", max_k=64)


def test_emit_describes_it(cli):
    line = "--preset lee --top siso --max-k 100"
    assert "any K=1..100" in cli.run(line).out
    expected = {"min_k": 1, "step_bytes": 2, "units_per_nat": 4, "bits_bytes": None}
    assert expected.items() <= cli.json(line).items()
    assert "m_axis_ext_tdata" in Path("build/turbo_decoder/turbo_decoder.v").read_text()


@pytest.mark.parametrize(
    "line",
    [
        "encode siso --k 40 --random 1 -o out.bin",
        "decode siso soft.i8 --k 40 -o out.bin",
        "ber siso --k 40 --ebn0 1",
    ],
)
def test_the_commands_for_turbo_codes_refuse_it(cli, model_core, line):
    model_core("siso", top="siso")
    cli.refuses(line, "is a SISO alone (--top siso)")


def test_wide_integers_saturate_and_never_wrap():
    soft = np.random.default_rng(0).integers(-300, 300, (2, 67, 2))
    found = turbogen.extrinsic(SISO, soft, terminated=True)
    assert found.shape == soft.shape and found.any()
    assert np.array_equal(found, turbogen.extrinsic(SISO, soft.clip(-31, 31), terminated=True))


def test_no_blocks_give_no_blocks():
    assert turbogen.extrinsic(SISO, np.zeros((0, 8, 2), int)).shape == (0, 8, 2)


@pytest.mark.parametrize(
    ("core", "soft", "keywords", "message"),
    [
        (turbogen.resolve(), np.zeros((1, 40, 2), int), {}, "need --top siso"),
        (SISO, np.zeros((1, 40, 2)), {}, "must hold integers"),
        (SISO, np.zeros((1, 40, 3), int), {}, "has the shape"),
        (SISO, np.zeros(2, int), {}, "has the shape"),
        (SISO, np.zeros((1, 65, 2), int), {}, "K=65 must be 1 to"),
        (SISO, np.zeros((1, 3, 2), int), {"terminated": True}, "K=0 must be 1 to"),
        (SISO, np.zeros((1, 40, 2), int), {"engine": "fast"}, "must be 'model' or 'rtl'"),
        (SISO, np.zeros((1, 40, 2), int), {"engine": "rtl"}, "needs a core"),
    ],
)
def test_the_api_refuses(core, soft, keywords, message):
    with pytest.raises(turbogen.RequestError, match=message):
        turbogen.extrinsic(core, soft, **keywords)
