"""`decode` on a core with rate matching: values go in as they were received, by either engine."""

import numpy as np
import pytest

import turbogen
from turbogen.gen.cli import main

HUAWEI = "--tbs 2600 --g 8640 --qm 2"
CAPTURES = {
    "qc9150.f32 --tbs 1864 --g 4320 --qm 2 --rv 2": "qc9150",
    "cmw500.f32 --tbs 680 --g 1920 --qm 2 --rv 0": "cmw500",
    f"huawei-rv0.f32 {HUAWEI} --rv 0": "huawei-rv0",
    f"huawei-rv2.f32 {HUAWEI} --rv 2": "huawei-rv2",
    f"huawei-rv0.f32 huawei-rv2.f32 {HUAWEI} --rv 0,2": "huawei-rv0",
    "uxm.i16 --tbs 9528 --g 23040 --qm 4 --rv 0": "uxm",
    "sib1.f32 --tbs 144 --g 1080 --rv 0": "sib1",
    "si.f32 --tbs 256 --g 1368 --rv 3": "si",
}


@pytest.mark.parametrize("engine", ["model", "rtl"])
def test_each_capture_gives_its_message(reference, uplink_core, monkeypatch, tmp_path, engine):
    folder, out = reference / "captures/lte", tmp_path / "out.bin"
    monkeypatch.chdir(folder)
    for line, name in CAPTURES.items():
        flags = ["-o", str(out), "--engine", engine, "--strict"]
        assert main(["decode", str(uplink_core.folder), *line.split(), *flags]) == 0, line
        assert out.read_bytes() == (folder / f"{name}.bin").read_bytes(), line


@pytest.mark.parametrize("scaling", [{}, {"scale": 30, "shift": 3}], ids=str)
def test_both_engines_agree_on_transport_blocks_with_harq(uplink_core, scaling):
    """Two sizes of code block, fillers, unequal shares and a limited buffer; one is hopeless."""
    link = {"tbs": 6150, "g": [7004, 9000, 5000], "qm": 4, "rv": [0, 2, 3], "nir": 15000}
    rng = np.random.default_rng(0)
    messages = rng.integers(2, size=(2, link["tbs"]))
    sent = turbogen.encode_transport(uplink_core, messages, **link)
    soft = 2.0 * sent - 1 + rng.normal(size=sent.shape) * [[0.9], [2]]
    model, rtl = (
        turbogen.decode_transport(uplink_core, soft, engine=engine, iterations=4, **link, **scaling)
        for engine in ("model", "rtl")
    )
    assert model.crc_met.tolist() == [True, False] and np.array_equal(model.bits[0], messages[0])
    for name in ("bits", "half_iterations", "check_met"):
        assert np.array_equal(getattr(model, name), getattr(rtl, name)), name


def test_a_whole_codeword_goes_in_as_one_lap(narrow_core, verilator):
    messages = np.random.default_rng(1).integers(2, size=(3, 64))
    soft = 2.0 * turbogen.encode(narrow_core, messages, k=64) - 1
    assert np.array_equal(turbogen.decode(narrow_core, soft, k=64, engine="rtl").bits, messages)
