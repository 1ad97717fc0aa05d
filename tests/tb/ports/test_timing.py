"""The datasheet's clocks a block and latency, against the Verilog."""

import re

import pytest

from turbogen.gen.emit.datasheet import datasheet
from turbogen.gen.timing.figures import MODELS, Timing, Tolerance, timings
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.resolve import resolve
from turbogen.tb.adapters.decoder import DecoderAdapter
from turbogen.tb.throughput import clocks_per_block, latency

# Other tests build these cores too.
_QUICK = {
    "phases": {"preset": "ecp5-85k", "ps": 2, "min_piece": 16, "max_k": 64},
    "soft": {
        **{"code": "lte,umts", "ps": 2, "pt": 2, "window": 8, "min_piece": 20, "max_k": 64},
        "soft_output": True,
    },
    "inline": {
        **{"code": "lte", "ps": 1, "pt": 1, "window": 4, "max_k": 56, "framing": "inline"},
        **{"llr_bytes": 2, "bits_bytes": 2},
    },
    "rate matching": {"preset": "lte-uplink", "ps": 1, "max_k": 64, "llr_bytes": 2},
}
_LONG = {
    "default": {},
    "the front end sets the pace": {
        **{"rate_matching": True, "ps": 4, "pt": 1, "window": 8, "min_piece": 20, "max_k": 512},
        **{"llr_bytes": 1, "framing": "inline"},
    },
    **{name: {"preset": name} for name in PRESETS},
    "single-port": {"code": "umts", "ram": "single-port", "max_k": 400, "soft_output": True},
    "a slow DBCF with deep FIFOs": {
        **{"code": "umts", "ps": 4, "pt": 1, "window": 8, "boundary": "nii", "min_piece": 16},
        **{"max_k": 512, "dbcf_select": 1, "dbcf_banks": 1, "dbcf_fifo": 64},
    },
    "padded": {"code": "lte,umts", "ps": 8, "pt": 2, "max_k": 1000, "window": 8, "min_piece": 20},
}
CORES = [
    *(pytest.param(given, id=name) for name, given in _QUICK.items()),
    *(pytest.param(given, id=name, marks=pytest.mark.exhaustive) for name, given in _LONG.items()),
]


def simulated(harness, code, k, half_iterations):
    return [measure(harness, code, k, half_iterations) for measure in (clocks_per_block, latency)]


def stated_tables(text):
    """Each code's name, the tolerance that is stated for it, and its rows."""
    pattern = r"For `(\w+)`, the figures are (?s:(.*?))\n\n.*\n.*\n((?:\|.*\n)+)"
    for name, words, lines in re.findall(pattern, text):
        bound = re.search(r"within\s(\d+)(%?)", words)
        share, clocks = (
            (0, 0) if not bound else (int(bound[1]) / 100, 0) if bound[2] else (0, int(bound[1]))
        )
        rows = [[float(cell) for cell in line.split("|")[1:-1]] for line in lines.splitlines()]
        yield name, {"rel": share, "abs": clocks + 0.05}, rows


@pytest.mark.parametrize("given", CORES)
def test_the_datasheets_figures_are_the_verilogs(harness_with, core_with, given):
    harness, core = harness_with(**given), core_with(**given)
    text = (core.folder / "turbo_decoder_datasheet.md").read_text(encoding="utf-8")
    tables = list(stated_tables(text))
    assert [name for name, _, _ in tables] == [code.name for code in core.options.codes]
    for code, (_, tolerance, rows) in zip(core.options.codes, tables, strict=True):
        assert (rows[0][0], rows[-1][0]) == (code.sizes[0], code.sizes[-1])
        for k, *stated in rows:
            found = [*simulated(harness, code, int(k), 8), *simulated(harness, code, int(k), 16)]
            printed = [round(each, 1) for each in found]
            assert stated == pytest.approx(printed, **tolerance), (code.name, k)


@pytest.mark.parametrize("half_iterations", [1, 3])
def test_the_model_is_exact_where_the_ports_set_the_pace(small, half_iterations):
    for code, k in DecoderAdapter(small.options, [0]).telling_sizes()[:12]:
        (timing,) = timings(small.options, code, [k], half_iterations)
        assert timing == (*simulated(small, code, k, half_iterations), Tolerance()), (code.name, k)


def test_a_code_can_bring_its_own_model(monkeypatch):
    def own(options, code, sizes, half_iterations):
        return [Timing(k + 0.5, half_iterations, Tolerance(clocks=2)) for k in sizes]

    monkeypatch.setitem(MODELS, "lte", own)
    ((_, tolerance, rows),) = stated_tables(datasheet(resolve(code="lte", max_k=40)))
    assert (tolerance["abs"], rows) == (2.05, [[40, 40.5, 8, 40.5, 16]])
