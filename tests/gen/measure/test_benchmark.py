"""``turbogen benchmark``. Its real sections take too long, so their parts run on tiny cores."""

import csv
import re
from pathlib import Path

import pytest
from amaranth.sim import Simulator

from turbogen.gen.benchmark.bare_recursion import BareRecursion
from turbogen.gen.benchmark.contents import SECTIONS
from turbogen.gen.benchmark.page import require_markers, update_page
from turbogen.gen.benchmark.section import Section
from turbogen.gen.benchmark.sections.throughput import sizes_table
from turbogen.gen.benchmark.table import Cell, Table
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.measure.errors import Decibels
from turbogen.gen.measure.store import Store
from turbogen.hdl.plan.arithmetic import AcsForm
from turbogen.spec.options.resolve import resolve
from turbogen.spec.widths import Widths

PAGE = Path(__file__).resolve().parents[3] / "docs" / "performance.md"
END = "<!-- end of table -->"


def cells(name=None, value=None):
    return {"name": Cell("name", name), "value": Cell("value", value, ",.1f")}


def test_the_page_has_a_place_for_every_table_and_no_other():
    names = [name for section in SECTIONS.values() for name in section.tables]
    require_markers(PAGE, names)
    text = PAGE.read_text(encoding="utf-8")
    assert sorted(re.findall(r"<!-- table: (\S+) -->", text)) == sorted(names)
    assert all(f"turbogen benchmark {name}" in text for name in SECTIONS)


def test_a_table_shows_what_is_measured_and_nothing_else():
    rows = [cells("a|b", 1234.56), cells("c"), cells(value=Decibels(0.5, 0.011))]
    table = Table(rows, "A note.")
    assert table.markdown().splitlines() == [
        "| name   |       value |",
        "|:-------|------------:|",
        r"| a\|b   |     1,234.6 |",
        "| c      |             |",
        "|        | 0.50 ± 0.02 |",
        "",
        "A note.",
    ]
    assert [row["value"] for row in table.document()] == [
        *(1234.56, None),
        {"value": 0.5, "error": 0.011},
    ]
    assert Table([], "A note.").markdown() == "Not measured."


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_an_update_changes_its_own_table_only(tmp_path, newline):
    def page_with(body):
        text = f"é\n<!-- table: a -->{body}{END}\nprose \n<!-- table: ab -->\nkept\n{END}"
        return text.replace("\n", newline).encode()

    page, table = tmp_path / "page.md", Table([cells(r"\1")], files={"a.csv": b"1"})
    page.write_bytes(page_with("\nold\n"))
    for _ in range(2):
        update_page(page, {"a": table})
        assert page.read_bytes() == page_with(f"\n\n{table.markdown()}\n\n")
    assert (tmp_path / "a.csv").read_bytes() == b"1"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("speed", "there is no section 'speed'; there are fpga,"),
        ("fpga:ecp6", "has no row 'ecp6'; it has baseline, one-siso,"),
        ("fpga:", "has no row ''"),
        ("area:all", "it is measured as a whole"),
        ("software --seed 2", "--seed is for the placer"),
        ("area --update none.md", "none.md cannot be read"),
        ("schedules --update page.md", "<!-- table: wong-table-1 --> once, not 0 times"),
        ("software --update page.md", "once, not 2 times"),
        ("area --update page.md", f"lacks {END} after <!-- table: area -->"),
        ("area --out page.md", "it is not a folder"),
    ],
)
def test_a_wrong_request_is_refused_before_any_work(cli, line, message):
    Path("page.md").write_text("<!-- table: area -->\n" + f"<!-- table: software -->{END}\n" * 2)
    cli.refuses(f"benchmark {line}", message)


def test_rows_that_are_measured_one_by_one_gather_in_the_table(cli, monkeypatch):
    measured = []

    def row(run, name):
        key = {"name": name}
        value = run.store.keep("count", key, lambda: measured.append(name) or len(measured))
        return cells(name, value)

    def measure(run):
        return [Table(run.rows("abc", row).values())]

    def values(request):
        rows = cli.json(f"benchmark {request} --update page.md")["tables"]["letters"]
        assert Table([cells(**row) for row in rows]).markdown() in Path("page.md").read_text()
        return {row["name"]: row["value"] for row in rows}

    monkeypatch.setitem(SECTIONS, "letters", Section("", ("letters",), measure, rows=tuple("abc")))
    Path("page.md").write_text(f"<!-- table: letters -->{END}")
    assert values("letters:c") == {"c": 1}
    assert values("letters:a") == {"a": 2, "c": 1}
    assert values("letters") == {"a": 2, "b": 3, "c": 1}
    assert values("letters:b,c letters:a --out elsewhere") == {"a": 4, "b": 5, "c": 6}


def test_one_form_of_the_acs_is_synthesised_and_routed(cli):
    Path("page.md").write_bytes(PAGE.read_bytes())
    (row,) = cli.json("benchmark acs:direct-1 --update page.md")["tables"]["wong-table-2"]
    assert (row["pt"], row["acs"], row["paper_gates"]) == (1, "direct", 3200)
    # Twelve adders and eight comparators of nine bits cannot be smaller.
    assert 180 <= row["luts"] < row["gates"] < 2 * row["paper_gates"]
    assert row["logic_depth"] > 9 and 50 < row["fmax_mhz"] == row["msteps"]
    assert f" {row['fmax_mhz']:.1f} |" in Path("page.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(("acs", "lanes"), [("direct", 1), ("two-stage", 4), ("relocated", 2)])
def test_the_bare_recursion_is_a_real_one(acs, lanes):
    widths = Widths.of(resolve())
    form, bits = AcsForm(trellis=widths.trellis, lanes=lanes, acs=acs), widths.metric_bits(2)
    bare = BareRecursion(form, widths, bits, between_pins=False)
    branches = widths.trellis.branches(form.steps)

    def gamma(label, section):
        return label and (7 * label + 5 * section) % 41 - 20

    async def bench(ctx):
        metrics = [3 * state for state in range(8)]
        ctx.set(bare.load, 1)
        for port, metric in zip(bare.start, metrics, strict=True):
            ctx.set(port, metric)
        for section in range(form.sections):
            for label in {branch.label for branch in branches} - {0}:
                ctx.set(getattr(bare, f"gamma_{label:x}")[section], gamma(label, section))
            metrics = [
                max(metrics[b.source] + gamma(b.label, section) for b in branches if b.target == s)
                for s in range(8)
            ]
        await ctx.tick()
        assert [ctx.get(port) for port in bare.result] == [m % (1 << bits) for m in metrics]

    simulator = Simulator(bare)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    lean = {"window": 8, "boundary": "nii", "prefetch": False, "interlace": False}
    options = resolve(code="lte", ps=1, pt=1, max_k=64, **lean)
    return MeasuredCore(Store(tmp_path_factory.mktemp("kept")), options)


def test_every_size_is_in_the_csv_and_their_range_in_the_table(tiny):
    table = sizes_table(tiny)
    points = list(csv.DictReader(table.files["lte-sizes.csv"].decode().splitlines()))
    assert [int(point["k"]) for point in points] == [40, 48, 56, 64]
    speeds = [float(point["bits_per_clock"]) for point in points]
    assert speeds == sorted(set(speeds)) and speeds[-1] < 1 / 16
    (row,) = table.document()
    assert list(row.values()) == [1, 4, 40, 64, speeds[0], speeds[-1]]
    assert table.files["lte-sizes.png"].startswith(b"\x89PNG")


def test_stopping_is_quicker_the_less_noise_there_is(tiny):
    code = tiny.options.find_code()
    hopeless, noisy, clean = (tiny.stopping(code, 64, 8, ebn0_db) for ebn0_db in (-20, 3, 20))
    assert (hopeless.failed, hopeless.mean_iterations) == (hopeless.blocks, 4)
    assert hopeless.bits_per_clock == pytest.approx(64 / tiny.clocks(code, 64, 8), rel=0.02)
    assert (clean.failed, clean.mean_iterations) == (0, 0.5)
    assert hopeless.bits_per_clock < noisy.bits_per_clock < clean.bits_per_clock
