import runpy
import sys
from pathlib import Path

import numpy as np

import turbogen

EXAMPLE = str(Path(__file__).resolve().parents[2] / "examples" / "turbo_equaliser.py")


def test_iterating_lowers_the_error_rate_tenfold(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [EXAMPLE, "--blocks", "20"])
    runpy.run_path(EXAMPLE, run_name="__main__")
    rates = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()]
    assert len(rates) == 6
    assert 0.2 > rates[0] > rates[1] > rates[2] >= rates[-1]
    assert rates[-1] < rates[0] / 10


def test_its_encoder_is_ltes_first():
    messages = np.random.default_rng(0).integers(0, 2, (4, 40))
    sent = turbogen.encode(turbogen.resolve(), messages, 40)
    first = np.hstack([sent[:, :120].reshape(4, 40, 3)[..., :2], sent[:, 120:126].reshape(4, 3, 2)])
    assert np.array_equal(runpy.run_path(EXAMPLE)["encode"](messages), first)
