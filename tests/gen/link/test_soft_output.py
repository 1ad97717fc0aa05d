"""`--soft-output` in the model, the API, `decode` and the folder."""

from pathlib import Path

import numpy as np
import pytest

import turbogen
from turbogen.gen.emit.companions import c_header
from turbogen.gen.emit.datasheet import datasheet
from turbogen.gen.emit.selftest import selftest

SOFT = turbogen.resolve(code="lte", soft_output=True)


def received(k, blocks, noise):
    rng = np.random.default_rng(k)
    sent = turbogen.encode(SOFT, rng.integers(2, size=(blocks, k)), k)
    return 2.0 * sent - 1 + noise * rng.normal(size=sent.shape)


def test_without_parity_the_values_are_the_saturated_systematic_ones():
    soft = np.zeros((1, 3 * 40 + 12))
    soft[0, :120:3] = systematic = np.arange(-40, 40, 2)
    decoded = turbogen.decode(SOFT, soft, 40, scale=1, iterations=2)
    assert decoded.soft.dtype == np.int8
    assert decoded.soft[0].tolist() == systematic.clip(-31, 31).tolist()


def test_they_come_from_the_half_iteration_of_the_bits_and_change_no_bit():
    soft = received(104, 12, 1.0)
    stopped = turbogen.decode(SOFT, soft, 104, stop="stable")
    plain = turbogen.decode(turbogen.resolve(code="lte"), soft, 104, stop="stable")
    assert plain.soft is None and np.array_equal(plain.bits, stopped.bits)
    assert np.array_equal(stopped.soft >= 0, stopped.bits)
    assert len(set(stopped.half_iterations)) > 2
    for block, halves, values in zip(soft, stopped.half_iterations, stopped.soft, strict=True):
        assert np.array_equal(
            turbogen.decode(SOFT, block, 104, iterations=halves / 2).soft[0], values
        )


def test_they_saturate_alike_on_both_sides():
    assert set(turbogen.decode(SOFT, received(40, 2, 0), 40, scale=31).soft.flat) == {-127, 127}


@pytest.mark.parametrize("tbs", [20, 6200])
def test_a_transport_block_has_one_for_each_of_its_own_bits(tbs):
    messages = np.random.default_rng(0).integers(2, size=(2, tbs))
    sent = turbogen.encode_transport(SOFT, messages, tbs, g=4 * tbs + 100, qm=2)
    decoded = turbogen.decode_transport(SOFT, 2.0 * sent - 1, tbs, g=4 * tbs + 100, qm=2)
    assert np.array_equal(decoded.soft >= 0, messages)


def test_so_has_each_frame_of_a_capture():
    options = turbogen.resolve("ccsds", soft_output=True)
    messages = np.random.default_rng(0).integers(2, size=(3, 1784))
    signal = 2.0 * turbogen.encode_capture(options, messages, 1784, rate="1/2") - 1
    found = turbogen.decode_capture(options, -signal, 1784, rate="1/2", iterations=1)
    assert np.array_equal(found.soft >= 0, messages)


def test_decode_writes_them_in_any_form_of_soft_values(cli, model_core):
    model_core("ip", code="lte", soft_output=True)
    np.save("in.npy", soft := received(40, 3, 0.9))
    due = turbogen.decode(SOFT, soft, 40).soft
    readers = {
        "s.i8": lambda name: np.fromfile(name, np.int8),
        "s.f32": lambda name: np.fromfile(name, "<f4"),
        "s.csv": lambda name: np.loadtxt(name, delimiter=","),
    }
    for name, read in readers.items():
        cli.run(f"decode ip in.npy --k 40 -o b.bin --soft-out {name}")
        assert np.array_equal(read(name).reshape(3, 40), due)

    Path("b.bin").write_text("kept")
    line = "in.npy --k 40 -o b.bin --soft-out"
    cli.refuses(f"decode core {line} s.i8", "--soft-out needs a core with --soft-output")
    cli.refuses(f"decode ip {line} s.hex", "that is a form of bits")
    cli.refuses(f"decode ip {line} in.npy", "is also an input")
    cli.refuses(f"decode ip {line} b.bin", "is also another output")
    cli.refuses(f"decode ip {line} nowhere/s.i8", "its folder does not exist")


def test_only_a_turbo_decoder_has_them(cli):
    cli.refuses("--top siso --soft-output", "--soft-output cannot go with --top siso")


@pytest.mark.parametrize(("ps", "pt", "width"), [(1, 1, 1), (2, 4, 4), (16, 4, 8), (64, 4, 32)])
def test_the_stream_keeps_up_with_eight_half_iterations(ps, pt, width):
    options = turbogen.resolve(ps=ps, pt=pt, soft_output=True, name="rx")
    assert options.soft_bytes == width >= ps * pt / 8
    assert f"#define RX_SOFT_BYTES {width}\n" in c_header(options)


def test_the_datasheet_tells_of_them_and_the_self_test_expects_them():
    options = turbogen.resolve(code="lte", max_k=40, soft_output=True)
    assert "m_axis_soft.list.length[0] = 40;" in selftest(options)
    text = datasheet(options)
    assert "`m_axis_soft_tkeep`" in text and "## A-posteriori values" in text
