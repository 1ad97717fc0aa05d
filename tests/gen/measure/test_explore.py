"""``turbogen explore``."""

import csv
import io
from pathlib import Path

import click
import pytest

from turbogen.gen.commands import explore
from turbogen.gen.commands.flags.generator import sweep_flags
from turbogen.gen.exploration.figures import Figures, Survey, mark_best, write_plot
from turbogen.gen.exploration.grid import plan_grid
from turbogen.gen.measure.errors import Decibels, Loss
from turbogen.sim.link.channel import Channel

TINY = "--code lte --ps 1 --pt 1 --max-k 40 --window 8 --boundary nii --no-prefetch --no-interlace"


def grid(line, k=None):
    command = click.command()(sweep_flags(lambda lists: plan_grid(lists, k)))
    return command.main(line.split(), standalone_mode=False)


def test_every_combination_is_a_point_named_by_what_varies():
    points, skipped, _ = grid("--code lte --ps 1,2 --ps 2 --window 16:16:32")
    assert [(p.options.ps, p.options.window) for p in points] == [
        (1, 16),
        (1, 32),
        (2, 16),
        (2, 32),
    ]
    assert points[1].label == "--ps 1 --window 32" and not skipped


def test_switches_codes_and_names_are_swept():
    points, *_ = grid("--code lte --code ibp,lte --interlace --no-interlace --boundary nii,both")
    assert len({point.options for point in points}) == 8
    assert points[-1].label == "--code ibp,lte --no-interlace --boundary both"
    assert points[-1].options.code == ("ibp", "lte") and points[-1].options.prefetch


def test_flags_override_each_file_which_overrides_each_preset(cli):
    Path("a.toml").write_text("ps = 2\nwindow = 8")
    Path("b.toml").write_text("ps = 4")
    points, *_ = grid("--preset wong-1,lee --config a.toml --config b.toml --window 64")
    found = [(p.options.kernel, p.options.ps, p.options.window) for p in points]
    assert found == [(kernel, ps, 64) for kernel in ("max-log", "log-map") for ps in (2, 4)]


def test_what_cannot_be_measured_is_skipped_with_its_reason(cli):
    Path("wide.toml").write_text("ps = 2")
    Path("narrow.toml").write_text("ps = 1")
    line = "--config wide.toml --config narrow.toml --code lte --ps 1 --pt 1,4 --bip 2"
    points, skipped, _ = grid(f"{line} --max-k 64,128", k=128)
    assert [point.label for point in points] == ["--config wide.toml --max-k 128 --pt 1"]
    reasons = [reason for _, reason in skipped]
    assert len(reasons) == 7 and "above this core's --max-k 64" in reasons[0]
    assert "--bip 2 cannot go with --pt 4" in reasons[1]
    assert reasons[5] == f"it is the same core as {points[0].label}"


@pytest.mark.parametrize(
    ("line", "sizes"),
    [
        ("", [6144]),
        ("--preset wong-2,lee", [4096, 4096]),
        ("--max-k 64,512 --code lte --code ibp", [64, 512, 512]),
    ],
)
def test_the_size_is_the_largest_shared_or_else_each_cores_own(line, sizes):
    assert [point.k for point in grid(line).points] == sizes


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--pt 4 --bip 2,3", "every other of the 2 combinations is refused too"),
        ("--k 41", "nearest are 40 and 48"),
        ("--k 0", "K=0 is not a size"),
        ("--ps 1,x", "--ps 1,x must be"),
        ("--window 4:1024 --max-k 40:1000", "the most is 4,096"),
        ("--preset wong-3", "--preset wong-3 must be"),
        ("--config none.toml", "none.toml cannot be read"),
        ("--name core", "No such option"),
        ("--iterations 0.7", "in halves"),
        ("--route", "--route cannot go with --target gates"),
        ("--seed 2", "it needs --route"),
        ("--plot plot.jpg", "must end in"),
        ("--csv a.png --plot a.png", "another output"),
        ("--csv nowhere/table.csv", "its folder does not exist"),
        ("--out file", "it is not a folder"),
    ],
)
def test_a_wrong_request_is_refused_before_any_work(cli, line, message):
    Path("file").touch()
    cli.refuses(f"explore --target gates {line}", message)


def figures(name, luts, speed, **more):
    return Figures(core=name, measured_code="lte", k=40, luts=luts, bits_per_clock=speed, **more)


def best(points, **asked):
    mark_best(points, Survey(target="ecp5-25k", half_iterations=16, **asked))
    return "".join(point.core for point in points if point.best)


def test_the_best_are_those_that_nothing_beats():
    places = {"a": (1, 1), "b": (2, 1), "c": (2, 3), "d": (2, 3), "e": (3, 2), "f": (4, 4)}
    assert best([figures(name, *place) for name, place in places.items()]) == "acdf"


def test_a_routed_clock_and_a_loss_change_the_ranking():
    def points(*losses):
        speeds = zip("ab", (2, 1), (100, 150), losses, strict=True)
        return [figures(name, 5, bits, mbps=mbps, loss_db=db) for name, bits, mbps, db in speeds]

    assert best(points(None, None)) == "a"
    assert best(points(None, None), route=True) == "b"
    assert best(points(0.2, 0.0), loss=True) == "ab"
    assert best(points(None, 0.0), loss=True) == "ab"


def test_what_does_not_fit_or_has_failed_is_never_best_and_beats_nothing():
    points = [figures("a", 1, 9, fits=False), figures("b", None, 9), figures("$c$", 5, 1)]
    assert best(points) == "$c$"
    plot = io.BytesIO()
    write_plot(plot, "svg", points, Survey(target="ecp5-25k", half_iterations=11))
    for text in ("best trade-offs", "does not fit", "$c$", "bit/clock at 5.5 iterations"):
        assert f"<!-- {text} -->".encode() in plot.getvalue()


def test_a_failed_tool_and_a_misfit_are_rows_and_only_the_first_is_a_failure(cli, monkeypatch):
    outcomes = {1: {"fits": False}, 2: {"error": "yosys failed"}, 4: {"mbps": 9.0}}
    monkeypatch.setattr(
        explore,
        "measure_point",
        lambda store, point, survey: figures(point.label, 7, 1, **outcomes[point.options.ps]),
    )
    assert "does not fit" in cli.run("explore --target ecp5-25k --route --ps 1").out
    printed = cli.run("explore --target ecp5-25k --route --ps 1,2,4", status=1)
    verdicts = [line.rpartition("  ")[2].strip() for line in printed.out.splitlines()[1:4]]
    assert verdicts == ["does not fit", "failed", "best"]
    assert "error: --ps 2: yosys failed" in printed.err


def test_the_loss_is_measured_on_the_link_that_is_named(cli, monkeypatch):
    asked = []
    monkeypatch.setattr(
        "turbogen.gen.exploration.figures._measure_hardware", lambda *arguments: None
    )
    monkeypatch.setattr(
        "turbogen.gen.exploration.figures.kept_loss",
        lambda *given: asked.append(given) or Loss(Decibels(3, 0), Decibels(1, 0)),
    )
    link = "--rate 3/4 --rv 0,2 --modulation 16qam --channel rayleigh"
    printed = cli.run(f"explore --target gates {TINY} --loss {link} --csv r.csv")
    ((_, _, sent, _, channel),) = asked
    assert (sent.length, channel) == (112, Channel("16qam", "rayleigh"))
    (row,) = csv.DictReader(Path("r.csv").read_text().splitlines())
    assert row["loss_db"] == "2" and list(row)[-1] == "loss_link"
    assert row["loss_link"] == "rate 3/4, rv 0,2, 16qam over rayleigh"
    assert row["loss_link"] in printed.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        *((f, "needs --loss") for f in ("--rate 1/2", "--e 80", "--rv 0", "--channel awgn")),
        ("--loss --rv 0,2", "needs --e or --rate"),
        ("--loss --rate 2", "must be 0.01 to 1"),
    ],
)
def test_a_link_that_cannot_apply_is_refused_at_once(cli, flags, message):
    cli.refuses(f"explore --target gates {TINY} {flags}", message)


def test_a_sweep_measures_and_then_measures_only_what_is_new(cli):
    line = f"explore --target gates {TINY} --pt 3 --iterations 1"
    result = cli.json(line)
    (point,), (skipped,) = result["points"], result["skipped"]
    assert skipped["core"] == "--pt 3" and "must be 1, 2 or 4" in skipped["reason"]
    assert point["k"] == 40 and point["clocks_per_block"] > 80 and point["best"]
    assert point["bits_per_clock"] == pytest.approx(40 / point["clocks_per_block"], rel=1e-3)
    assert point["efficiency"] == pytest.approx(80 / point["clocks_per_block"], rel=1e-3)
    assert point["luts"] > 4 * point["ffs"] > 0 and point["loss_db"] is point["mbps"] is None
    assert Path(point["logs"], "yosys.log").is_relative_to("build/measurements")

    printed = cli.run(f"{line} --loss --plot plot.svg")
    assert "counting" in printed.err
    assert "simulating" not in printed.err and "synthesising" not in printed.err
    assert f"{point['luts']:,.0f}" in printed.out and "Skipped --pt 3" in printed.out
    (row,) = csv.DictReader(Path(result["csv"]).read_text().splitlines())
    assert (row["code"], row["window"], float(row["luts"])) == ("lte", "8", point["luts"])
    # In one iteration, windows of 8 have nothing to start from.
    assert 3 > float(row["loss_db"]) > 3 * float(row["loss_error_db"]) > 0
    assert "best trade-offs" in Path("plot.svg").read_text()
