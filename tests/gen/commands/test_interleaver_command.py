from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from turbogen.spec.codes.catalogue import make_code
from turbogen.spec.codes.polynomials import parse_polynomials
from turbogen.spec.interleaver.design import design
from turbogen.spec.interleaver.two_stage import TwoStage

DESIGN = "interleaver --k 256 --ps 8 --delay 2"
FIGURES = ("k", "period", "spread", "goal_met", "dispersion", "patterns", "least_delay")


def figures(document):
    return {name: document[name] for name in FIGURES}


@pytest.mark.parametrize(
    ("flags", "polynomials", "choices"),
    [
        ("", "13,17", {}),
        ("--seed 5 --polynomials 7,5", "7,5", {"seed": 5}),
        ("--no-pattern-removal", "13,17", {"remove_patterns": False}),
    ],
)
def test_a_design_is_written_and_analyses_as_reported(cli, flags, polynomials, choices):
    designed = cli.json(f"{DESIGN} {flags} -o pi.txt")
    table = design(TwoStage(256, 8, 2), parse_polynomials(polynomials), **choices)
    assert Path("pi.txt").read_bytes().decode().split("\n") == [*map(str, table), ""]
    read = cli.json(f"interleaver --analyse pi.txt --ps 8 --delay 2 --polynomials {polynomials}")
    assert figures(read) == figures(designed)
    assert read["realisable"] and designed["realisable"]


@pytest.mark.parametrize(
    ("flags", "warning"),
    [("--k 64 --ps 2 --delay 32", "--delay is at most 16"), ("--k 32", "40 indices or more")],
)
def test_a_design_that_no_core_realises_is_warned_of(cli, flags, warning):
    assert warning in cli.run(f"interleaver {flags} -o pi.txt").err


def test_the_text_has_the_figures_and_progress_stays_apart(cli):
    printed, found = cli.run(f"{DESIGN} -o pi.txt"), cli.json(f"{DESIGN} -o pi.txt")
    text = " ".join(printed.out.split())
    assert f"spread {found['spread']} goal met {found['goal_met']}" in text
    assert "of 4 bits {span} {count} {weight}".format(**found["patterns"][1]) in text
    assert "realisable yes, for --ps 8 --delay 2" in text
    assert "seeking spread" in printed.err and "seeking" not in text


def test_an_unrealisable_table_is_a_finding_not_an_error(cli):
    cli.run(f"{DESIGN} -o pi.txt")
    assert "no, for --ps 8 --delay 1: delay packet" in (
        cli.run("interleaver --analyse pi.txt --ps 8").out
    )
    assert cli.json("interleaver --analyse pi.txt --ps 8 --delay 3")["realisable"] is False
    found = cli.json("interleaver --analyse pi.txt")
    assert found["realisable"] is None and found["least_delay"]["8"] == 2


@pytest.mark.parametrize(
    ("line", "code", "termination"),
    [
        ("lte", make_code("lte"), "tail"),
        ("ibp --ibp-subblock 128", make_code("ibp", ibp_subblock=128), "tail-biting"),
    ],
)
def test_a_standard_code_analyses_as_its_table_from_matlab(cli, line, code, termination):
    np.savetxt("pi.txt", [code.permutation(256) + 1], "%16.7e")
    read = cli.json(f"interleaver --analyse pi.txt --polynomials 13,15 --termination {termination}")
    standard = cli.json(f"interleaver --analyse {line} --k 256")
    assert figures(standard) == figures(read)
    assert (standard["termination"], read["first_index"]) == (termination, 1)


def test_the_stages_are_written_for_a_design_as_for_its_file(cli):
    cli.run(f"{DESIGN} -o pi.txt --stages designed.csv")
    cli.run("interleaver --analyse pi.txt --ps 8 --delay 2 --stages read.csv")
    assert Path("designed.csv").read_bytes() == Path("read.csv").read_bytes()
    rows = np.genfromtxt("read.csv", int, delimiter=",", names=True)
    clock, lane = rows["clock"], rows["lane"]
    table, packet = np.loadtxt("pi.txt", int), clock // 2 * 16
    stored, wanted = lane * 32 + rows["address"], table[lane * 32 + clock]
    assert sorted(wanted) == list(range(256))
    assert np.array_equal(stored[packet + rows["read_slot"]], wanted)
    assert np.array_equal(wanted[packet + rows["write_slot"]], stored)


def test_the_plot_marks_the_patterns(cli):
    cli.run("interleaver --k 64 -o $pi_$.txt --plot pi.png")
    colours = imread("pi.png")[..., :3].reshape(-1, 3)
    assert (abs(colours - (1, 0.498, 0.055)).max(axis=1) < 0.02).any()


def test_a_size_that_cannot_bite_its_tail_gets_a_warning(cli):
    assert "no circular state" in cli.run("interleaver --k 56 -o pi.txt").err
    assert not cli.run("interleaver --analyse pi.txt --termination tail").err
    assert "warning" not in cli.run("interleaver --k 56 --termination tail -o same.txt").err
    assert Path("same.txt").read_bytes() == Path("pi.txt").read_bytes()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "give --k K and -o FILE"),
        ("--k 64", "give --k K and -o FILE"),
        ("--k 0 -o pi.txt", "K=0: a table has 8 to 65535"),
        ("--k 100 --ps 8 --delay 2 -o pi.txt", "nearest are 96 and 112"),
        ("--k 96 --ps 3 -o pi.txt", "nearest are 2 and 4"),
        ("--k 64 --delay 2 -o pi.txt", "needs --ps"),
        ("--k 64 --ps 2 --delay 0 -o pi.txt", "--delay"),
        ("--k 64 --polynomials 13,18 -o pi.txt", "two octal numbers"),
        ("--k 64 --ibp-subblock 128 -o pi.txt", "--ibp-subblock does not apply to a design"),
        ("--k 64 -o pi.txt --plot pi.gif", "must end in .png"),
        ("--k 64 -o pi.txt --plot none/pi.png", "its folder does not exist"),
        ("--k 64 -o pi.png --plot pi.png", "also another output"),
        ("--analyse pi.txt -o new.txt", "-o does not apply"),
        ("--analyse pi.txt --seed 0", "--seed does not apply"),
        ("--analyse pi.txt --no-pattern-removal", "--no-pattern-removal does not apply"),
        ("--analyse pi.txt --k 9", "not K=9"),
        ("--analyse bad.txt --plot pi.png", "bad.txt, line 8: 3 repeats line 4; 7 is missing"),
        ("--analyse pi.txt --stages s.csv", "--stages needs --ps"),
        ("--analyse pi.txt --ps 2 --delay 3 --stages s.csv", "cannot realise the table"),
        ("--analyse pi.txt --ps 2 --stages pi.txt", "also an input"),
        ("--analyse lte", "needs --k"),
        ("--analyse custom --k 64", "name your file"),
        ("--analyse lte --k 41", "nearest are 40 and 48"),
        ("--analyse lte --k 40 --polynomials 7,5", "--polynomials does not apply"),
        ("--analyse lte --k 40 --ibp-subblock 128", "--ibp-subblock 128 cannot go with"),
    ],
)
def test_wrong_requests_change_nothing(cli, line, message):
    Path("pi.txt").write_text("\n".join("01234567"))
    Path("bad.txt").write_text("\n".join("01234563"))
    cli.refuses(f"interleaver {line}", message)
