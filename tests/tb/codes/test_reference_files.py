"""Outside files through ``decode``: hard cases, and other people's transmitters."""

import json

import pytest

from turbogen.gen.cli import main

HUAWEI = "--tbs 2600 --g 8640 --qm 2"
DSLWP = "--k 1784 --rate 1/4"
# By preset and folder: the arguments, and the file of the right message.
CASES = {
    (None, "faults"): {
        "two-levels.npy --k 1024 --e 1366": "two-levels",
        "jammed.npy --k 1024": "jammed",
        "harq-first.f32 harq-faded.f32 --tbs 2024 --g 2800,3400 --rv 0,2": "harq",
        "offset.npy --tbs 1384 --g 7200": "offset",
        "hard.txt --tbs 1384 --g 7200": "offset",
    },
    ("lee", "faults"): {"qam64.npy --k 1024 --e 1368": "qam64"},
    ("ccsds", "faults"): {"randomised.f32 --k 1784 --rate 1/4 --randomiser on": "randomised"},
    (None, "captures/lte"): {
        "qc9150.f32 --tbs 1864 --g 4320 --qm 2 --rv 2": "qc9150",
        "cmw500.f32 --tbs 680 --g 1920 --qm 2 --rv 0": "cmw500",
        f"huawei-rv0.f32 {HUAWEI} --rv 0": "huawei-rv0",
        f"huawei-rv2.f32 {HUAWEI} --rv 2": "huawei-rv2",
        f"huawei-rv0.f32 huawei-rv2.f32 {HUAWEI} --rv 0,2": "huawei-rv0",
        "uxm.i16 --tbs 9528 --g 23040 --qm 4 --rv 0": "uxm",
        "sib1.f32 --tbs 144 --g 1080 --rv 0": "sib1",
        "si.f32 --tbs 256 --g 1368 --rv 3": "si",
    },
    ("ccsds", "captures/dslwp-b"): {
        f"{station}{n}.f32 {DSLWP}": f"frame{n}" for station in ("harbin", "shahe") for n in (1, 2)
    },
}


@pytest.mark.parametrize("engine", ["model", "rtl"])
@pytest.mark.parametrize(("preset", "folder"), CASES)
def test_each_file_gives_its_message(
    reference, core_with, request, monkeypatch, tmp_path, capsys, preset, folder, engine
):
    if engine == "rtl":
        request.getfixturevalue("verilator")
    core, out = core_with(preset), tmp_path / "out.bin"
    monkeypatch.chdir(reference / folder)
    for line, name in CASES[preset, folder].items():
        flags = ["-o", str(out), "--engine", engine, *["--strict"] * ("--tbs" in line)]
        assert main(["decode", str(core.folder), *line.split(), *flags]) == 0, line
        assert out.read_bytes() == (reference / folder / f"{name}.bin").read_bytes(), line
        assert "only with" not in capsys.readouterr().err


@pytest.mark.parametrize("engine", ["model", "rtl"])
@pytest.mark.parametrize("line", ["erased.i8 --k 40", "rv2.i8 --k 1024 --e 1140 --rv 2"])
def test_a_hopeless_block_is_not_stable(
    reference, core_with, request, monkeypatch, tmp_path, capsys, line, engine
):
    if engine == "rtl":
        request.getfixturevalue("verilator")
    monkeypatch.chdir(reference / "faults")
    flags = ["-o", str(tmp_path / "out.bin"), "--engine", engine, "--stop", "stable", "--strict"]
    assert main(["decode", str(core_with().folder), *line.split(), *flags, "--json"]) == 1
    met = [block["check_met"] for block in json.loads(capsys.readouterr().out)["blocks"]]
    assert met == ([True, False] if "erased" in line else [False] * len(met))
