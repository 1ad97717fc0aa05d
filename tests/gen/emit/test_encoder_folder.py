"""The commands, and the files of a core's folder, for an encoder."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import turbogen
from turbogen.tb.simulators.tools import find_icarus

GIVEN = {"max_k": 512, "ibp_subblock": 128, "bits_bytes": 2, "name": "tx"}


@pytest.fixture(scope="module")
def emitted(tmp_path_factory):
    options = turbogen.resolve(top="encoder", **GIVEN)
    return turbogen.emit_core(options, tmp_path_factory.mktemp("encoder"))


@pytest.fixture
def tx(cli, emitted):
    return Path(shutil.copytree(emitted.folder, "tx"))


def run(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_summary_and_the_datasheet_tell_of_an_encoder(cli):
    Path("pi.txt").write_text("\n".join(map(str, range(44, -1, -1))))
    summary = cli.run("--top encoder --interleaver pi.txt --termination tail").out
    assert "build/turbo_encoder/turbo_encoder.v" in summary and "8 states, with tails" in summary
    datasheet = Path("build/turbo_encoder/turbo_encoder_datasheet.md").read_text()
    for fact in ("A turbo encoder for `custom`", "`m_axis_code_tkeep`", "3K + 12", "| 47:24"):
        assert fact in datasheet
    for word in ("SISO", "iteration", "llr", "None"):
        assert word not in summary + datasheet.split("## Configuration")[0]


def test_the_selftest_passes(tx):
    run("iverilog", "-g2005", "-o", "selftest", "tx/tx.v", "tx/tx_selftest.v")
    assert run("vvp", "selftest").startswith("PASS: 12 blocks")


def test_the_c_header(tx):
    Path("main.c").write_text(
        '#include <stdio.h>\n#include "tx/tx_ports.h"\n'
        'int main(void) { printf("%llx %u %u %u %u %d", '
        "(unsigned long long)tx_control(256, TX_CODE_IBP, 7), tx_code_bits(40, TX_CODE_LTE), "
        "tx_code_bits(41, TX_CODE_LTE), tx_code_bits(256, TX_CODE_IBP), "
        "tx_status_error(0x200), TX_CODE_BYTES); return 0; }"
    )
    run("cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-o", "main", "main.c")
    assert run("./main") == "7000000010100 132 0 768 2 2"


def test_encode_gives_the_same_with_either_engine_and_on_a_decoder(cli, tx, monkeypatch):
    if shutil.which("iverilog"):  # it builds in no time
        monkeypatch.setattr("turbogen.tb.engine.find_simulator", find_icarus)
    sending = "--random 2 --tbs 80 --g 240 --rv 2"
    for engine in ("model", "rtl"):
        cli.run(f"encode tx {sending} --engine {engine} -o {engine}.npy")
    cli.run(f"encode tx {sending} --messages messages.npy --ebn0 3 -o soft.f32")
    due = turbogen.encode_transport(turbogen.resolve(), np.load("messages.npy"), 80, g=240, rv=2)
    assert np.array_equal(np.load("model.npy"), due) and np.array_equal(np.load("rtl.npy"), due)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("decode tx soft.i8 --k 40 -o out.bin", "this core is an encoder"),
        ("ber tx --k 40 --ebn0 1", "this core is an encoder"),
        ("encode tx --random 1 --k 40 --ebn0 1 -o out.i8", "write floats"),
        ("encode tx --random 1 --k 40 --code umts -o out.bin", "it encodes lte and ibp"),
    ],
)
def test_what_needs_a_decoder_is_refused(cli, tx, line, message):
    Path("soft.i8").write_bytes(bytes(132))
    cli.refuses(line, message)


def test_the_api_refuses_the_wrong_kind_of_core(emitted):
    with pytest.raises(turbogen.RequestError, match="this core is an encoder"):
        turbogen.decode(emitted, np.zeros(132), 40)
    with pytest.raises(turbogen.RequestError, match="only with a core from --top encoder"):
        turbogen.encode(turbogen.resolve(), np.zeros(40), 40, engine="rtl")
