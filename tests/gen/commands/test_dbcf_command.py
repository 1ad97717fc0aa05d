import json

import pytest

from turbogen.gen.benchmark.sections.dbcf import PAPER, with_the_papers_banks
from turbogen.gen.cli import main
from turbogen.spec.dbcf import Dbcf


def run(capsys, *arguments):
    assert main(["dbcf", *arguments]) == 0
    return capsys.readouterr().out


def test_it_reports_both_halves_of_a_size(capsys):
    found = json.loads(run(capsys, "--preset", "wang", "--k", "5114", "--json"))
    assert [(e["k"], e["half"], e["clocks"]) for e in found["half_iterations"]] == [
        (5114, 1, 80),
        (5114, 2, 80),
    ]
    assert found["worst"] == max(found["half_iterations"], key=lambda e: e["extra_clocks"])


def test_without_sizes_it_runs_all_and_shows_the_worst(capsys):
    text = run(capsys, "--code", "umts", "--ps", "2", "--max-k", "139")
    assert "of 100 sizes" in text
    assert "conflict ratio" in text


def test_deeper_fifos_stall_less(capsys):
    def stalling(depth):
        flags = ("--preset", "wang", "--k", "4300:4320", "--dbcf-fifo", depth, "--json")
        return json.loads(run(capsys, *flags))["sizes_that_stall"]

    assert (stalling("0"), stalling("64")) == (21, 0)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "lte is contention-free"),
        ("--code umts --ps 1 --pt 1", "one lane"),
        ("--top encoder", "--top encoder has no DBCF"),
        ("--top siso", "--top siso has no DBCF"),
        ("--preset wang --k 5115", "K=5115"),
    ],
)
def test_a_wrong_request_names_its_cause(capsys, flags, cause):
    assert main(["dbcf", *flags.split()]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(("row", "extra"), PAPER.items())
def test_the_model_is_near_the_papers_tables(row, extra):
    lanes, banks, *rest = row
    sizes = Dbcf(lanes, banks // lanes, *rest)
    crossbar, built = with_the_papers_banks(sizes)
    assert crossbar == pytest.approx(extra, rel=0.15, abs=4)
    if sizes.select > 1:  # the other rows are the paper's baseline, which is no DBCF
        assert built == pytest.approx(extra, rel=0.15, abs=4)
