import re
from pathlib import Path

import numpy as np
import pytest

import turbogen

OPTIONS = turbogen.resolve(ps=4, pt=2)
MESSAGES = np.random.default_rng(0).integers(0, 2, (2, 256))


def test_no_public_name_is_lost():
    functions = {"resolve", "emit_core", "load_core", "encode", "decode"}
    classes = {"Options", "Core", "Decoded", "RequestError", "JobError"}
    assert functions | classes <= set(turbogen.__all__) <= set(dir(turbogen))


@pytest.mark.parametrize(
    ("keywords", "n"),
    [({}, 780), ({"e": 600, "rv": 1}, 600), ({"code": "ibp", "rate": "1/2"}, 512)],
)
def test_round_trip(keywords, n):
    sent = turbogen.encode(OPTIONS, MESSAGES, 256, **keywords)
    decoded = turbogen.decode(OPTIONS, 2.0 * sent - 1, 256, iterations=3.5, **keywords)
    assert sent.shape == (2, n)
    assert np.array_equal(decoded.bits, MESSAGES)
    assert decoded.half_iterations.tolist() == [7, 7]


def test_takes_a_core_and_flat_lists(model_core):
    core = turbogen.load_core("core")
    assert turbogen.encode(core, [0] * 80, k=40).tolist() == [[0] * 132] * 2
    decoded = turbogen.decode(core, [-8] * 132, k=40, stop="crc24a", scale=1)
    assert (decoded.bits.tolist(), decoded.check_met.tolist()) == ([[0] * 40], [True])


def test_the_manual_names_all_and_its_code_runs():
    page = (Path(__file__).resolve().parents[3] / "docs" / "api.md").read_text()
    assert [name for name in turbogen.__all__ if f"`{name}" not in page] == []
    programs = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert programs
    exec("".join(programs), {})


@pytest.mark.parametrize(("engine", "message"), [("rtl", "needs a core"), ("gpu", "must be")])
def test_refuses_an_engine_that_cannot_run(engine, message):
    with pytest.raises(turbogen.RequestError, match=message):
        turbogen.decode(OPTIONS, [1] * 132, 40, engine=engine)


def test_no_blocks_give_no_blocks():
    assert turbogen.encode(OPTIONS, [], 40).shape == (0, 132)
    assert turbogen.decode(OPTIONS, [], 40).bits.shape == (0, 40)


@pytest.mark.parametrize(
    ("function", "values", "message"),
    [
        (turbogen.encode, [2] * 40, "a bit is 0 or 1"),
        (turbogen.encode, [0] * 41, "needs blocks of 40"),
        (turbogen.decode, np.ones((132, 2)), "needs blocks of 132"),
        (turbogen.decode, [np.nan] * 132, "is NaN"),
        (turbogen.decode, [1j] * 132, "real numbers"),
    ],
)
def test_refuses(function, values, message):
    with pytest.raises(turbogen.RequestError, match=message):
        function(OPTIONS, values, 40)
