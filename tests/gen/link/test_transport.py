"""LTE's transport channel, through the commands and the API."""

import math
from pathlib import Path

import numpy as np
import pytest

import turbogen
from tests.rate_matching import rate_match, rate_recover
from turbogen.sim.link.source import Source
from turbogen.sim.measure.yardstick import decode_float
from turbogen.sim.model.crc import attach_crc
from turbogen.sim.model.encoder import encode
from turbogen.spec.words import Check

OPTIONS = turbogen.resolve()
LTE = OPTIONS.find_code("lte")
RATES = (1 / 3, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.88, 0.9, 0.91, 0.92, 0.93)
# Rates and versions that need a ninth iteration, as what is known crosses between SISOs slowly.
SLOW = {3840: [(0.8, 3)], 5888: [(0.8, 3)]}


def test_a_transport_block_is_its_code_blocks_rate_matched_in_turn():
    payload = Source(0, 6121).messages(1)
    whole = np.pad(attach_crc(payload, Check.CRC24A), ((0, 0), (15, 0)))
    first, second = (encode(LTE, attach_crc(p, Check.CRC24B)) for p in np.hsplit(whole, [3048]))
    expected = [
        rate_match(first, 3072, 4000, 2, ncb=7000, fillers=15),
        rate_match(second, 3136, 4008, 2, ncb=7000),
    ]
    sent = turbogen.encode_transport(
        OPTIONS, payload, 6121, g=8008, rv=2, qm=4, layers=2, nir=14001
    )
    assert np.array_equal(sent, np.hstack(expected))


def test_the_outside_transmissions_reach_the_port_in_their_places(reference_entries):
    for v in reference_entries("lte_rate_match.json"):
        sending = {"e": v["E"], "rv": v["rv"], "ncb": v["Ncb"], "fillers": v["F"]}
        port = turbogen.port_values(OPTIONS, 2.0 * v["e"] - 1, v["K"], scale=1, **sending)
        fillers = port.reshape(-1, 3)[: v["F"], :2]
        assert (fillers == -127).all()
        fillers[:] = 0
        assert np.abs(port).sum() == v["E"]
        assert np.array_equal(port[port != 0] > 0, v["port"][port != 0])


def test_harq_sums_the_transmissions():
    soft = np.random.default_rng(0).integers(-9, 10, (2, 260))
    port = turbogen.port_values(OPTIONS, soft, 40, e=[60, 200], rv=[0, 2], scale=1)
    assert np.array_equal(port, rate_recover(soft[:, :60], 40) + rate_recover(soft[:, 60:], 40, 2))


def test_two_transmissions_decode_where_neither_does_alone(cli, model_core):
    link = "--tbs 6200 --qm 2 --nir 16000"
    document = cli.json(
        f"encode core --random 2 {link} --g 7000,5000 --rv 0,2 --ebn0 2.5 --messages m.bin -o s.npy"
    )
    assert document["code_blocks"] == [{"k": 3136, "fillers": 0, "e": [3500, 2500]}] * 2
    for name, values in zip(("a.npy", "b.npy"), np.hsplit(np.load("s.npy"), [7000]), strict=True):
        np.save(name, values)
    line = f"decode core {link} --iterations 4 --strict -o out.bin"
    for alone in ("a.npy --g 7000", "b.npy --g 5000 --rv 2"):
        printed = cli.run(f"{line} {alone}", status=1)
        assert "0 of 2 code blocks good in 4 iterations, crc24a NOT met" in printed.out
    for files in ("a.npy b.npy", "s.npy"):
        statuses = cli.json(f"{line} {files} --g 7000,5000 --rv 0,2")
        assert statuses["transport_blocks"] == [{"tbs": 6200, "crc_met": True}] * 2
        assert [(b["k"], b["check_met"]) for b in statuses["blocks"]] == [(3136, True)] * 4
        assert Path("out.bin").read_bytes() == Path("m.bin").read_bytes()


def test_a_lost_code_block_fails_only_its_own_transport_block():
    payloads, link = Source(0, 6121).messages(2), {"g": 12000, "qm": 2}
    soft = 2.0 * turbogen.encode_transport(OPTIONS, payloads, 6121, **link) - 1
    soft[1, :6000] = 0
    found = turbogen.decode_transport(OPTIONS, soft, 6121, iterations=2, **link)
    assert found.check_met.tolist() == [[True, True], [False, True]]
    assert found.crc_met.tolist() == [True, False]
    assert np.array_equal(found.bits[0], payloads[0])
    first, second = turbogen.transport_port_values(OPTIONS, soft, 6121, **link)
    assert (first.shape, second.shape) == ((2, 3 * 3076), (2, 3 * 3140))
    assert np.count_nonzero(first, axis=1).tolist() == [6000 + 2 * 15, 2 * 15]


def sweep_noiselessly(k, cases, slow=()):
    """Which blocks the model loses. So must floating point, but for `slow` ones."""
    messages = Source(0, k).messages(len(cases), Check.CRC24A)
    sent = [
        rate_match(word[None], k, math.ceil(k / rate), rv)
        for word, (rate, rv) in zip(encode(LTE, messages), cases, strict=True)
    ]
    soft = np.vstack(
        [rate_recover(2.0 * bits - 1, k, rv) for bits, (_, rv) in zip(sent, cases, strict=True)]
    )
    lost = (turbogen.decode(OPTIONS, soft, k, stop="crc24a").bits != messages).any(axis=1)
    if lost.any():
        returned = (decode_float(LTE, k, soft[lost]) == messages[lost]).all(axis=1)
        assert [cases[n] for n in np.flatnonzero(lost)[returned]] == list(slow)
    for n in map(cases.index, slow):
        later = turbogen.decode(OPTIONS, soft[n], k, stop="crc24a", iterations=9)
        assert lost[n] and np.array_equal(later.bits[0], messages[n])
        # No input level mends it, and fewer SISOs do.
        levels = np.arange(1, OPTIONS.llr_max + 1)[:, None] * soft[n]
        assert not turbogen.decode(OPTIONS, levels, k, stop="crc24a", scale=1).check_met.any()
        fewer = turbogen.decode(turbogen.resolve(ps=8), soft[n], k, stop="crc24a")
        assert np.array_equal(fewer.bits[0], messages[n])
    return lost


@pytest.mark.parametrize("k", [40, 328, 1008, 6144])
def test_every_noiseless_first_transmission_decodes(k):
    assert not sweep_noiselessly(k, [(rate, 0) for rate in RATES]).any()


@pytest.mark.parametrize("k", [40, 104, 328])
def test_a_noiseless_retransmission_decodes_if_it_does_in_floating_point(k):
    lost = sweep_noiselessly(k, [(rate, rv) for rate in RATES for rv in (1, 2, 3)])
    assert not lost[:9].any()


@pytest.mark.exhaustive
@pytest.mark.parametrize("k", LTE.sizes)
def test_the_noiseless_sweep_of_every_size(k):
    cases = [(rate, rv) for rv in range(4) for rate in RATES]
    assert not sweep_noiselessly(k, cases, SLOW.get(k, []))[: len(RATES)].any()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "give either --k"),
        ("--k 40 --tbs 16", "give either --k"),
        ("--tbs 16", "--tbs needs --g"),
        ("--tbs 0 --g 100", "--tbs 0 must be 1 to"),
        ("--tbs 16 --g 100 --code ibp", "--tbs is lte's"),
        ("--tbs 16 --g 100 --e 100", "--e describes one code block"),
        ("--k 40 --g 100", "--g describes a transport block"),
        ("--k 40 --ncb 100", "--ncb belongs to lte's rate matching"),
        ("--tbs 7000 --g 9000", "give --qm"),
        ("--tbs 16 --g 100 --qm 6", "the nearest are 96 and 102"),
        ("--tbs 16 --g 96 --qm 16", "--qm 16 must be 1, 2, 4"),
        ("--tbs 16 --g 100 --layers 2", "it needs --qm"),
        ("--tbs 16 --g 100 --nir 10", "must be at least 64"),
        ("--tbs 16 --g 100 --rv 4", "--rv 4 must be 0 to 3"),
        ("--tbs 16 --g 50,50 --rv 0,1,2", "--g has 2 values and --rv has 3"),
        ("--tbs 16 --g 100 --rv 0,x", "must be a whole number"),
        ("--tbs 16 --g 100 --stop crc24a", "stops on its own CRC"),
        ("--tbs 16 --g 98", "TBS=16, as sent, has 98; that is 2 too many"),
        ("long.i8 --tbs 16 --g 100", "2 files for 1 transmission"),
        ("long.i8 --tbs 16 --g 100 --rv 0,2", "in.i8 holds 1 block and long.i8 2"),
    ],
)
def test_refuses(cli, model_core, flags, message):
    Path("in.i8").write_bytes(b"\x08\xf8" * 50)
    Path("long.i8").write_bytes(b"\x08\xf8" * 100)
    cli.refuses(f"decode core in.i8 {flags} -o out.bin", message)


def test_refuses_a_transport_block_too_large_for_the_core():
    with pytest.raises(turbogen.RequestError, match="K=264, above this core's --max-k 256"):
        turbogen.encode_transport(turbogen.resolve(max_k=256), [0] * 233, 233, g=500)
