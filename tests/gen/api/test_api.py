import re
from importlib import import_module
from inspect import signature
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


@pytest.mark.parametrize(
    ("crc", "flags", "keywords"),
    [("24a", "", {}), ("24b", "--e 99 --fillers 3", {"e": 99, "fillers": 3})],
)
def test_crc_means_what_the_flag_does(cli, model_core, crc, flags, keywords):
    payloads = np.pad(MESSAGES[:, :13], ((0, 0), (3, 0)))
    np.save("payloads.npy", payloads)
    cli.run(f"encode core payloads.npy --k 40 --crc {crc} {flags} -o sent.npy")
    sent = turbogen.encode(turbogen.load_core("core"), payloads, 40, crc=crc, **keywords)
    assert np.array_equal(sent, np.load("sent.npy"))


def test_a_capture_takes_a_crc():
    options, payload = turbogen.resolve("ccsds"), np.resize(MESSAGES, 1784 - 16)
    sent = turbogen.encode_capture(options, payload, 1784, rate="1/2", crc=turbogen.Check.CRC16)
    found = turbogen.decode_capture(options, 2.0 * sent - 1, 1784, rate="1/2")
    assert found.check_met.tolist() == [True] and np.array_equal(found.bits[0, :-16], payload)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"crc": "24a"}, "K=40, before its CRC, needs blocks of 16"),
        ({"crc": "16"}, "is the CRC of ccsds"),
        ({"crc": ""}, "must be 24a"),
        ({"crc": "24a", "e": 99, "fillers": 17}, "has no room"),
    ],
)
def test_refuses_a_crc_that_does_not_fit(keywords, message):
    with pytest.raises(turbogen.RequestError, match=message):
        turbogen.encode(OPTIONS, MESSAGES[:, :40], 40, **keywords)


def test_positive_is_means_what_the_flag_does(cli, model_core):
    core = turbogen.load_core("core")
    soft = np.where(turbogen.encode(core, MESSAGES, 256), -128, 127).astype(np.int8)
    np.save("soft.npy", soft)
    cli.run("decode core soft.npy --k 256 --positive-is 0 -o bits.npy")
    assert np.array_equal(np.load("bits.npy"), MESSAGES)
    assert np.array_equal(turbogen.decode(core, soft, 256, positive_is=0).bits, MESSAGES)
    assert np.array_equal(turbogen.decode_reference(core, soft, 256, positive_is=0), MESSAGES)
    port = turbogen.port_values(core, soft, 256, positive_is=0, scale=1)
    assert np.array_equal(port, np.where(soft < 0, 127, -127))
    with pytest.raises(turbogen.RequestError, match="positive_is=-1 must be 1 or 0"):
        turbogen.decode(core, soft, 256, positive_is=-1)


def test_transport_blocks_take_positive_is():
    link = {"tbs": 256, "g": 600}
    soft = 1 - 2.0 * turbogen.encode_transport(OPTIONS, MESSAGES, **link)
    found = turbogen.decode_transport(OPTIONS, soft, positive_is=0, **link)
    assert found.crc_met.all() and np.array_equal(found.bits, MESSAGES)
    ports = turbogen.transport_port_values(OPTIONS, soft, positive_is=0, **link)
    assert np.array_equal(ports, turbogen.transport_port_values(OPTIONS, -soft, **link))


@pytest.mark.parametrize(
    ("name", "others"),
    [
        ("encode", {"--random", "--ebn0", "--modulation", "--channel", "--seed"}),
        ("decode", {"--soft-out", "--strict"}),
        ("ber", {"--scheduler", "--keep", "--csv", "--plot"}),
    ],
)
def test_every_flag_is_a_keyword_but_these_and_those_of_files(name, others):
    functions = [getattr(turbogen, n) for n in (name, f"{name}_transport") if hasattr(turbogen, n)]
    keywords = {f"--{n.replace('_', '-')}" for f in functions for n in signature(f).parameters}
    command = import_module(f"turbogen.gen.commands.{name}").command
    flags = {each.opts[-1] for each in command.params if each.opts[-1].startswith("--")}
    files = {"--out", "--format", "--layout", "--out-format", "--json"}
    renamed = {"--sync", "--randomiser"}  # the functions for captures, and `randomised`
    assert flags - keywords - files - renamed == others


@pytest.mark.parametrize(
    ("function", "keywords", "message"),
    [
        (turbogen.encode, {"stop": "stable"}, "unexpected keyword argument 'stop'"),
        (turbogen.decode, {"rat": "1/2"}, "unexpected keyword argument 'rat'"),
        (turbogen.port_values, {"engine": "model"}, "unexpected keyword argument 'engine'"),
        (turbogen.decode_reference, {"scale": 1}, "unexpected keyword argument 'scale'"),
        (turbogen.encode_transport, {}, "missing a required .*'g'"),
        (turbogen.decode_transport, {"g": 600, "e": 600}, "unexpected keyword argument 'e'"),
        (turbogen.transport_port_values, {}, "missing a required .*'g'"),
    ],
)
def test_an_unknown_or_missing_keyword_is_refused(function, keywords, message):
    with pytest.raises(TypeError, match=message):
        function(OPTIONS, MESSAGES, 256, **keywords)
