"""The code conv in the options, the commands and the Python API."""

import numpy as np
import pytest

import turbogen
from turbogen.spec.cores.manifest import load_core
from turbogen.spec.errors import RequestError
from turbogen.spec.options.resolve import resolve


@pytest.fixture
def cores(model_core):
    model_core("plain", code="conv")
    model_core("both", preset="3gpp2")


def test_the_largest_block_is_the_turbo_codes_or_else_20730():
    largest = {"conv": 20_730, "conv,lte": 6144, "cdma2000,conv": 20_730}
    assert {code: resolve(code=code).max_k for code in largest} == largest
    assert resolve(code="conv", max_k=65_535).find_code().sizes == tuple(range(1, 65_536))


def test_a_preset_yields_to_conv_alone_but_nothing_yields_to_that():
    assert resolve("3gpp2", code="conv") == resolve(code="conv", ps=1, pt=1, interlace=False)
    for given in ({"ps": 4}, {"max_k": 100}):
        with pytest.raises(RequestError, match="cdma2000"):
            resolve("3gpp2", **given)
    with pytest.raises(RequestError, match="--max-k 30000"):
        resolve(max_k=30_000)


@pytest.mark.parametrize(
    "flag",
    [
        *("--ps 2", "--pt 2", "--bip 2", "--interlace", "--prefetch", "--acs relocated"),
        *("--window 32", "--boundary both", "--schedule window", "--ext-bits 7"),
        *("--kernel log-map", "--dbcf-fifo 4", "--ibp-subblock 128", "--soft-output"),
    ],
)
def test_conv_alone_refuses_what_means_nothing_to_it(cli, flag):
    cli.refuses(f"--code conv {flag}", f"{flag} cannot go with --code conv")


@pytest.mark.parametrize("flag", ["--ps 2", "--pt 2", "--bip 2", "--interlace", "--soft-output"])
def test_a_shared_core_has_one_lane_and_no_soft_output(cli, flag):
    cli.refuses(f"--code lte,conv {flag}", f"{flag} cannot go with --code lte,conv")


@pytest.mark.parametrize("core", ["plain", "both --code conv"])
@pytest.mark.parametrize(("rate", "k"), [("1/2", 1), ("1/2-umts", 504), ("0.25", 7), ("1/6", 61)])
def test_files_go_there_and_back(cli, cores, core, rate, k):
    block = f"{core} --k {k} --rate {rate}"
    cli.run(f"encode {block} --random 3 --messages sent.npy --ebn0 8 -o soft.i8")
    found = cli.json(f"decode {block} soft.i8 -o got.npy")
    assert found["blocks"] == [{"k": k, "half_iterations": 0, "check_met": False}] * 3
    assert np.array_equal(np.load("got.npy"), np.load("sent.npy"))


def test_the_order_of_umts_is_swapped_on_its_way_to_the_port(cores):
    soft = np.arange(1, 19)
    port = turbogen.port_values(load_core("plain"), soft, 1, rate="1/2-umts", scale=1)
    assert port.tolist() == [soft.reshape(-1, 2)[:, ::-1].ravel().tolist()]


def test_ber_compares_rates_with_the_yardstick(cli, cores, own_counts):
    line = "ber plain --k 40 --rate 1/2 --rate 1/6 --ebn0 0 --blocks 300 --yardstick --jobs 1"
    points = cli.json(line)["points"]
    assert [(p["n"], p["mean_iterations"]) for p in points] == [(96, 0), (288, 0)] * 2
    for ours, best in zip(points[:2], points[2:], strict=True):
        assert 30 < ours["block_errors"] == pytest.approx(best["block_errors"], rel=0.15)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("encode plain --k 9 --random 1 -o a.bin", "conv needs --rate: 1/2, 1/3"),
        ("encode plain --k 9 --rate 1/5 --random 1 -o a.bin", "--rate 1/5 must be 1/2, 1/3"),
        ("encode plain --k 20731 --rate 1/2 --random 1 -o a.bin", "above this core's --max-k"),
        ("encode plain --k 0 --rate 1/2 --random 1 -o a.bin", "K=0 is not a size of conv"),
        ("decode plain soft.f32 --k 9 -o a.bin", "conv needs --rate"),
        ("decode plain soft.f32 --k 9 --rate 1/2 --iterations 8 -o a.bin", "--iterations 8"),
        ("decode plain soft.f32 --k 9 --rate 1/2 --stop stable -o a.bin", "--stop stable"),
        ("decode plain soft.f32 --k 10 --rate 1/2 -o a.bin", "K=10"),
        ("ber both --code conv --k 9 --ebn0 1", "conv needs --rate"),
        ("ber plain --k 9 --rate 1/2 --ebn0 1 --iterations 4", "--iterations 4"),
        ("ber plain --k 9 --rate 1/2 --ebn0 1 --stop crc24a", "--stop crc24a"),
        ("interleaver --analyse conv --k 40", "no interleaver"),
        ("dbcf --code conv", "DBCF"),
        ("explore --code conv --target gates", "first code is conv"),
    ],
)
def test_wrong_requests(cli, cores, line, message):
    np.ones(34, np.float32).tofile("soft.f32")
    cli.refuses(line, message)


def test_the_api_refuses_iterations():
    with pytest.raises(RequestError, match="--iterations 8"):
        turbogen.decode(resolve(code="conv"), np.ones(18), 1, rate="1/2", iterations=8)
