"""The default core, the presets, and small cores that between them use every option's values."""

import re
import subprocess
from itertools import islice

import pytest

from turbogen.spec.options.groups import OPTIONS
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check
from turbogen.tb.adapters.catalogue import adapter_for, first_mismatch
from turbogen.tb.adapters.decoder import DecoderAdapter
from turbogen.tb.simulators.tools import Icarus, installed_verilators
from turbogen.tb.suite.runner import replay

_COLUMNS = """
code    ps pt acs       bip window boundary interlace prefetch llr_bits ext_bits llr_bytes bits_bytes max_k ibp_subblock
"""  # noqa: E501
_ROWS = """
lte     1  1  direct    1   7      nii      no        no       3        3        1         1          128   -
lte,ibp 2  2  direct    1   4      warmup   yes       no       8        12       2         128        256   128
lte,ibp 4  4  relocated 1   16     both     no        yes      6        7        16        2          512   256
lte     2  4  direct    1   1024   nii      yes       yes      4        5        128       4          256   -
ibp     8  1  direct    2   16     warmup   yes       yes      5        8        4         8          512   128
lte     4  2  two-stage 3   10     both     yes       yes      8        3        8         16         512   -
ibp,lte 2  1  direct    4   5      nii      no        yes      3        12       64        32         320   128
ibp     16 2  relocated 1   12     nii      yes       no       5        6        32        64         1024  256
lte     32 1  direct    1   9      both     yes       yes      7        9        8         1          6144  -
lte,ibp 64 1  direct    1   48     warmup   no        no       4        4        32        4          2048  128
lte     1  2  direct    4   64     warmup   yes       no       6        10       4         8          40    -
ibp     2  4  two-stage 1   4      warmup   no        no       7        11       1         2          256   128
"""  # noqa: E501


def _value(text):
    return int(text) if text.isdigit() else {"yes": True, "no": False, "-": None}.get(text, text)


def _table(columns, rows):
    lines = (map(_value, row.split()) for row in rows.strip().splitlines())
    return [dict(zip(columns.split(), line, strict=True)) for line in lines]


SPREAD = _table(_COLUMNS, _ROWS)
SPREAD += [
    {
        **SPREAD[0],
        "kernel": "log-map",
        "ps": 2,
        "bip": 2,
        "boundary": "both",
        "llr_bits": 6,
        "ext_bits": 7,
    }
]

_DBCF_COLUMNS = """
code         ps pt schedule bip window boundary interlace dbcf_banks dbcf_select dbcf_fifo dbcf_buffer llr_bytes bits_bytes max_k
"""  # noqa: E501
_DBCF_ROWS = """
umts         1  1  window   2   8      nii      no        -          -           -         -           2         1          300
umts         1  4  window   1   16     both     yes       1          1           0         0           4         2          530
lte,ibp,umts 2  2  xmap     1   12     nii      no        2          4           64        128         128       128        256
umts,lte     8  1  window   3   9      warmup   yes       4          2           1         1           32        4          1000
umts         4  1  xmap     1   -      nii      yes       1          3           2         2           8         1          5114
"""  # noqa: E501
SPREAD += _table(_DBCF_COLUMNS, _DBCF_ROWS)

_LEAN = {"pt": 1, "boundary": "nii", "window": 16}
SPREAD += [
    {"code": "umts,cdma2000,lte,ibp", "ram": "single-port", "max_k": 256, "boundary": "warmup"},
    {"code": "ccsds", "rates": "1/2,1/3", "ps": 1, "schedule": "xmap", "pt": 1, "max_k": 1784},
    {"preset": "dobkin", **_LEAN, "ps": 2, "max_k": 64, "delay": 16},
    {"preset": "dobkin", **_LEAN, "ps": 2, "max_k": 42, "delay": 1, "termination": "tail"},
    {"code": "lte,conv", "prefetch": True, "max_k": 104, "llr_bits": 4},
]
SPREAD += [{"code": "lte", **_LEAN, "ps": 1, "max_k": 1536, "ram_registers": 2}]  # paged RAMs
for _row in (0, 8, 16, 19):
    SPREAD[_row] |= {"lut_compare": True}
for _row in (1, 2, 6, 15, 18):
    SPREAD[_row] |= {"ext_ramp": True}
for _row, _limit in {0: 3, 1: 2047, 2: 65, 12: 54, 15: 54, 18: 31, 20: 32, 22: 7}.items():
    SPREAD[_row] |= {"sum_max": _limit}
for _row in (1, 4, 6, 7, 11, 12, 15, 16, 18, 20, 22):
    SPREAD[_row] |= {"ram_registers": 2}
for _given in SPREAD:
    _given["min_piece"] = 20  # so that small blocks use every SISO
for _row, _steps in {0: 1024, 3: 16, 5: 27, 8: 72}.items():
    SPREAD[_row] |= {"min_piece": _steps}
for _row, _least in {6: 0, 11: 64}.items():
    SPREAD[_row] |= {"stable_min": _least}
SPREAD += [{**SPREAD[row], "ps": 2, "bip_turns": "blocks"} for row in (4, 12)]
for _row in (4, 5, 8, 9, 16, 20):
    SPREAD[_row] |= {"pack_rams": True}


def _name(options):
    order = options.boundary if options.schedule == "window" else options.schedule
    return f"{options.code[0]}-{options.ps}x{options.pt}-{options.acs}-bip{options.bip}-{order}"


SMALL = [pytest.param(given, id=_name(resolve(**given))) for given in SPREAD]
# Slower simulators see each part once: these cores add only combinations of what others have.
_COMBINATIONS = {13, 16, 17, 19, 21, 22, 23, 25}
VARIED = [
    pytest.param(*each.values, id=each.id, marks=[pytest.mark.exhaustive] * (n in _COMBINATIONS))
    for n, each in enumerate(SMALL)
]
DEFAULT = pytest.param({}, id="default")
WONG_1 = pytest.param({"preset": "wong-1"}, id="wong-1")
WONG_2 = pytest.param({"preset": "wong-2"}, id="wong-2", marks=pytest.mark.exhaustive)

# Icarus takes too long over cores with more recursion steps than this in a clock.
_MOST_LANES_ON_ICARUS = 16


def test_the_spread_has_every_value_of_every_option():
    cores = [resolve(**given) for given in SPREAD]
    for name, option in OPTIONS.items():
        used = {getattr(options, name) for options in cores}
        if name == "code":
            assert {code for codes in used for code in codes} == set(option.values)
            assert {("lte",), ("ibp",), ("umts",), ("lte", "ibp")} <= used
        elif name == "rates":
            assert used - {None}  # test_small_end.py has the others
        elif name == "max_k":
            assert {40, 6144} <= used  # the presets have larger ones
        elif name == "top":
            assert used == {"decoder"}  # the SISO alone has other ports, and test_standalone.py
        elif name in ("soft_output", "framing"):
            assert used == {option.default}  # other ports: test_soft_output.py and test_inline.py
        elif name in ("rate_matching", "harq"):
            assert used == {False}  # a wrapper with ports and tests of its own
        elif isinstance(option.values, range):
            assert {option.values[0], option.values[-1]} <= used, name
        elif option.values:
            assert set(option.values) <= used, name


def test_the_spread_has_the_awkward_combinations():
    cores = [resolve(**given) for given in SPREAD]
    assert all(options.most_sisos == options.ps for options in cores)
    forms = {(options.pt, options.acs) for options in cores}
    assert forms >= {(pt, acs) for pt in (2, 4) for acs in OPTIONS["acs"].values}
    assert len({(options.interlace, options.prefetch) for options in cores}) == 4
    assert {options.pt for options in cores if options.bip > 1} == {1, 2}
    assert len({options.boundary for options in cores if options.bip > 1}) == 3
    assert any(options.window % 2 for options in cores if options.window)
    assert any(options.window > options.max_k for options in cores if options.window)


def hard_blocks(plan, sizes):
    for number, (code, k) in enumerate(sizes):
        control = {
            "half_iterations": 4 + number % 3,
            "check": code.checks[number % len(code.checks)],
        }
        yield plan.undecodable(code, k, **control)
        yield plan.noisy(code, k, ebn0_db=3, **control)
        yield plan.saturated(code, k, **control)
        yield plan.saturated(code, k, wrong=0.02, **control)
        if Check.STABLE in code.checks:
            yield from (plan.faint(code, k, half_iterations=8) for _ in range(3))
        if plan.options.ext_ramp:
            yield plan.undecodable(code, k, half_iterations=5 + number % 9)


# These have tests of their own, or only parts that other presets have.
_OWN_TESTS = ("wang", "ccsds", "3gpp2", "dobkin", "ecp5-45k", "zynq-7020")
OTHER_PRESETS = [
    pytest.param({"preset": name}, id=name, marks=[pytest.mark.exhaustive] * (name in _OWN_TESTS))
    for name in PRESETS
    if not name.startswith("wong")
]


@pytest.mark.parametrize("given", [*SMALL, WONG_1, WONG_2, *OTHER_PRESETS])
@pytest.mark.parametrize(
    "sizes", [14, pytest.param(None, id="all", marks=pytest.mark.exhaustive)], ids=str
)
def test_the_verilog_equals_the_model(harness_with, given, sizes):
    harness = harness_with(**given)
    plan = adapter_for(harness.options, [1])
    blocks = [*hard_blocks(plan, plan.telling_sizes()[:sizes]), *islice(plan.assorted(), 40)]
    results = harness.check(blocks)
    assert harness.run(blocks, gaps=0.3, back_pressure=0.6, seed=1) == results


@pytest.mark.parametrize(
    "given",
    [
        {"code": "umts"},  # the DBCF leaves the relays no clock to spare
        pytest.param({"code": "umts", "schedule": "xmap"}, marks=pytest.mark.exhaustive),
        pytest.param({"preset": "dobkin", "boundary": "both"}, marks=pytest.mark.exhaustive),
        pytest.param({"pt": 4, "soft_output": True}, marks=pytest.mark.exhaustive),
    ],
    ids=str,
)
def test_relayed_control_is_in_time_for_each_exchange(monkeypatch, harness_with, given):
    for module in ("plan.memory", "siso.array"):
        monkeypatch.setattr(f"turbogen.hdl.{module}.SISOS_A_RELAY", 1)
    small = {**_LEAN, "ps": 2, "min_piece": 20, "max_k": 128, "ram_registers": 2, "name": "relayed"}
    harness = harness_with(**small | given)
    blocks = list(islice(DecoderAdapter(harness.options, [1]).assorted(), 40))
    assert harness.run(blocks, gaps=0.3, back_pressure=0.6, seed=1) == harness.check(blocks)


@pytest.mark.parametrize("given", [DEFAULT, *VARIED, WONG_2])
def test_the_cocotb_regression_passes(core_with, assert_passes, simulator, given):
    core = core_with(**given)
    if isinstance(simulator, Icarus) and core.options.ps * core.options.pt > _MOST_LANES_ON_ICARUS:
        pytest.skip("a core of this size needs a Verilator that cocotb can use")
    outcomes = assert_passes(core, simulator, seed=2, effort=0.1 if "ps" in given else 1)
    assert all(each.value > 0 for each in outcomes)


@pytest.mark.parametrize("given", VARIED)
def test_no_unknown_value_reaches_an_output_under_icarus(core_with, icarus, given):
    """Every RAM starts as X here, and `replay` watches each output on each clock."""
    core = core_with(**given)
    plan = DecoderAdapter(core.options, [3])
    # Each code's smallest size leaves SISOs idle and unknown. The next size keeps all of them busy.
    quick = core.options.ps * core.options.pt <= _MOST_LANES_ON_ICARUS
    sizes = plan.telling_sizes()[: len(core.options.codes) + quick]
    blocks = [plan.undecodable(code, k, half_iterations=3, check=Check.STABLE) for code, k in sizes]
    blocks.insert(0, plan.resized(blocks[0], 1).with_control(k=0))
    assert first_mismatch(core.options, blocks, replay(core, icarus, blocks)) is None


@pytest.mark.parametrize("given", [DEFAULT, *SMALL, WONG_1, WONG_2])
def test_verilator_finds_no_lint(core_with, verilator, given):
    verilog = core_with(**given).verilog
    run_cleanly([verilator.program, "--lint-only", "-Wall", verilog.name], verilog.parent)


@pytest.mark.parametrize(
    "given",
    [DEFAULT, *(pytest.param(*p.values, id=p.id, marks=pytest.mark.exhaustive) for p in SMALL)],
)
def test_nor_does_any_other_installed_verilator(core_with, verilator, given):
    others = {path.resolve() for path in installed_verilators()} - {verilator.program.resolve()}
    if not others:
        pytest.skip("only one Verilator is installed")
    verilog = core_with(**given).verilog
    for program in others:
        run_cleanly([program, "--lint-only", verilog.name], verilog.parent)


def run_cleanly(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr.lower()


def test_two_cores_compile_into_one_design(core_with, verilator, icarus, tmp_path):
    # The second name is what the first core's SISO would be called under a plain prefix.
    cores = {"turbo": SPREAD[0], "turbo_siso": SPREAD[1]}
    modules = []
    for name, given in cores.items():
        verilog = core_with(name=name, **given).verilog.read_text()
        (tmp_path / f"{name}.v").write_text(verilog)
        own = re.findall(r"^module \\?(\S+?)\s*\(", verilog, re.MULTILINE)
        assert name in own
        assert all(module.startswith(name) for module in own)
        modules += own
    assert len(modules) == len(set(modules))

    instances = "".join(f"  {name} u_{name}(.clk(clk), .rst(rst));\n" for name in cores)
    (tmp_path / "both.v").write_text(f"module both(input clk, input rst);\n{instances}endmodule\n")
    files = ["both.v", *(f"{name}.v" for name in cores)]
    run_cleanly([verilator.program, "--lint-only", "-Wno-PINMISSING", *files], tmp_path)
    run_cleanly([icarus.program, "-g2005", "-o", "both.vvp", *files], tmp_path)
