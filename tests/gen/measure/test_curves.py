"""The presets' error rates against outside curves, and `dobkin` against its simpler kin."""

import pytest

from turbogen.gen.benchmark.section import Run
from turbogen.gen.benchmark.sections.dobkin import compare
from turbogen.gen.measure.errors import kept_loss
from turbogen.gen.measure.store import Store
from turbogen.sim.link.transmission import plan_transmission
from turbogen.sim.measure.error_rate import count_errors
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check

PRESETS = {"cdma2000": "3gpp2", "ccsds": "ccsds"}
MARGIN_DB = 0.15


@pytest.mark.parametrize(
    ("code", "kernel", "fers", "errors"),
    [
        ("cdma2000", "max-log", (0.03, 1), 15),
        ("ccsds", "max-log", (0.03, 1), 15),
        ("ccsds", "log-map", (0.1, 1), 15),
        pytest.param("ccsds", "log-map", (5e-4, 0.1), 20, marks=pytest.mark.exhaustive),
    ],
)
def test_within_the_margin_of_outside_curves(reference_entries, code, kernel, fers, errors):
    options = resolve(PRESETS[code], kernel=kernel)
    rows = [
        row
        for row in reference_entries("curves.csv")
        if row["code"] == code
        and row["algorithm"].lower().startswith(kernel)
        and fers[0] < float(row["fer"]) <= fers[1]
    ]
    assert len(rows) >= 4
    for row in rows:
        sent = plan_transmission(options.find_code(code), int(row["K"]), rate=row["rate"])
        fer, halves = float(row["fer"]), 2 * int(row["iterations"])
        blocks = max(64, round(errors / fer))
        worse, better = (
            count_errors(options, sent, db, blocks, half_iterations=halves, check=Check.CRC24A).fer
            for db in (float(row["ebn0_db"]) + shift for shift in (-MARGIN_DB, MARGIN_DB))
        )
        assert better < fer < worse, row


@pytest.mark.exhaustive
@pytest.mark.parametrize("rate", ["1/3", "2/3", "3/4"])
def test_dobkin_keeps_up_with_one_siso_and_beats_a_random_table(tmp_path, rate):
    found = {key: cell.value for key, cell in compare(Run(Store(tmp_path), ()), rate).items()}
    assert abs(found["loss_db"].value) <= 0.05
    designed, random = found["designed_failed"], found["random_failed"]
    assert random - designed > 3 * (random + designed) ** 0.5


@pytest.mark.exhaustive
def test_wang_loses_at_most_a_tenth_of_a_decibel_on_the_largest_umts_block(tmp_path):
    options = resolve("wang")
    sent = plan_transmission(options.find_code("umts"), 5114)
    assert kept_loss(Store(tmp_path), options, sent, 16).loss.value <= 0.1
