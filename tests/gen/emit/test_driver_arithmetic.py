"""The C driver without a core: how it compiles, its arithmetic, and what it refuses."""

import ctypes
import shutil
import subprocess
from ctypes import byref, c_char_p, c_uint32, c_void_p

import numpy as np
import pytest

from turbogen.gen.emit.companions import c_header
from turbogen.gen.emit.driver import RESULTS, driver_files
from turbogen.gen.link.links import LARGEST_TBS, MODULATION_ORDERS, transport_link
from turbogen.sim.link.segmentation import segment
from turbogen.spec.codes.lte import LTE, buffer_sizes
from turbogen.spec.cores.rate_matching import soft_buffer_bytes
from turbogen.spec.options.resolve import resolve

NAMES = {value: name for name, (value, _) in RESULTS.items()}
CORES = {
    name: resolve(name=name, code="lte", rate_matching=True, **given)
    for name, given in {
        "rx": {"harq": True},
        "narrow": {"harq": True, "framing": "inline", "llr_bytes": 1, "bits_bytes": 128},
        "short_k": {"max_k": 1000, "soft_output": True},
        "framed": {"framing": "inline"},
    }.items()
}
STRICT = "-Wall -Wextra -Wconversion -Wsign-conversion -Wshadow -Wcast-qual -pedantic -Werror"
PROGRAM = """
uint32_t rx_soft_room(uint32_t tbs) { return RX_SOFT_ROOM(tbs); }
uint32_t narrow_soft_room(uint32_t tbs) { return NARROW_SOFT_ROOM(tbs); }
typedef char slots_stay_aligned[
    sizeof(rx_slot) % RX_ALIGNMENT || sizeof(narrow_slot) % NARROW_ALIGNMENT ? -1 : 1];
"""


def record(names, pointers=""):
    fields = [(n, c_void_p) for n in pointers.split()] + [(n, c_uint32) for n in names.split()]
    return type("Record", (ctypes.Structure,), {"_fields_": fields})


Segmentation = record("tbs n_ir blocks short_blocks k_long k_short fillers data_bytes soft_bytes")
Transmission = record("g qm layers rv shift half_iterations", pointers="llrs")
CodeBlock = record("k fillers ncb first e")


def compile_drivers(folder, compiler, *flags):
    """Every core's driver, as one program."""
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    for name, options in CORES.items():
        for file, text in {f"{name}_ports.h": c_header(options), **driver_files(options)}.items():
            (folder / file).write_text(text)
    includes = "".join(f'#include "{name}_driver.h"\n' for name in CORES)
    (folder / "program.c").write_text(2 * includes + PROGRAM)
    sources = ["program.c", *(f"{name}_driver.c" for name in CORES)]
    done = subprocess.run([compiler, *flags, *sources], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drivers")
    compile_drivers(folder, "cc", "-shared", "-fPIC", "-o", "drivers.so")
    return ctypes.CDLL(str(folder / "drivers.so"))


def segmented(library, tbs, n_ir=0, core="rx"):
    found = Segmentation()
    assert getattr(library, f"{core}_segment")(byref(found), tbs, n_ir) == 0
    return found


@pytest.mark.parametrize(
    "language",
    [
        "cc -std=c99 -c",
        "c++ -std=c++11 -xc++ -fsyntax-only",
        # It links with no library at all.
        "riscv64-unknown-elf-gcc -std=c99 -march=rv32im -mabi=ilp32 -ffreestanding -nostdlib -e0",
    ],
)
def test_it_compiles_without_a_warning(tmp_path, language):
    compile_drivers(tmp_path, *language.split(), *STRICT.split())


def test_segmentation_is_the_models_and_within_the_constant_bounds(library):
    edges = [6120 * c - 24 + d for c in range(2, 172) for d in (0, 1)]
    drawn = np.random.default_rng(0).integers(1, LARGEST_TBS, 1000).tolist()
    for tbs in (*range(1, 6300), *edges, *drawn, LARGEST_TBS):
        found, due = segmented(library, tbs), segment(tbs)
        longs = found.blocks - found.short_blocks
        assert (found.k_short,) * found.short_blocks + (found.k_long,) * longs == due.sizes
        assert (found.fillers, found.data_bytes) == (due.fillers, -(-(tbs + 24) // 8))
        for core in ("rx", "narrow"):
            least = found.blocks * soft_buffer_bytes(CORES[core], found.k_long)
            room = getattr(library, f"{core}_soft_room")(tbs)
            assert least <= segmented(library, tbs, core=core).soft_bytes <= room


def test_there_is_room_for_a_short_block_whose_limited_soft_buffer_is_the_longer(library):
    found, longer = segmented(library, 6380), 0
    assert found.short_blocks == 1
    for ncb in range(buffer_sizes(found.k_long)[0], buffer_sizes(found.k_short)[-1], 7):
        short, long = (
            soft_buffer_bytes(CORES["rx"], k, ncb) for k in (found.k_short, found.k_long)
        )
        longer += short > long
        assert segmented(library, 6380, 2 * ncb).soft_bytes >= 2 * max(short, long)
    assert longer


def test_segmentation_is_the_outside_tables(library, reference_entries):
    for row in reference_entries("lte_segmentation.csv"):
        found = segmented(library, int(row["B"]) - 24)
        columns = (found.blocks, found.k_long, found.k_short, found.short_blocks, found.fillers)
        assert columns == tuple(int(row[n]) for n in ("C", "K_plus", "K_minus", "C_minus", "F"))


def test_code_blocks_are_the_links(library):
    rng = np.random.default_rng(0)
    for tbs in rng.integers(1, 40_000, 40).tolist():
        cut, qm, layers = segment(tbs), int(rng.choice(MODULATION_ORDERS)), int(rng.integers(1, 5))
        count, whole = len(cut.sizes), buffer_sizes(cut.sizes[-1])
        g = qm * layers * int(rng.integers(count, 900))
        nir = int(rng.integers(count * whole[0], 4 * count * whole[0])) if tbs % 4 else None
        link = transport_link(LTE, tbs, {"g": g, "qm": qm, "layers": layers, "rv": 3, "nir": nir})
        found, sent = segmented(library, tbs, nir or 0), Transmission(None, g, qm, layers, 3)
        block, first = CodeBlock(), 0
        for index, due in enumerate(link.blocks):
            assert library.rx_plan_block(byref(block), byref(found), byref(sent), index) == 0
            e, ncb = due.transmissions[0].length, buffer_sizes(due.k)[-1]
            assert (block.k, block.fillers, block.first, block.e) == (due.k, due.fillers, first, e)
            assert block.ncb == (min(nir // count, ncb) if nir else ncb)
            first += e
        assert NAMES[library.rx_plan_block(byref(block), byref(found), byref(sent), count)] == (
            "BAD_ARGUMENT"
        )


@pytest.mark.parametrize(
    ("core", "tbs", "n_ir", "result"),
    [
        ("rx", 0, 0, "BAD_TBS"),
        ("rx", LARGEST_TBS + 1, 0, "BAD_TBS"),
        ("rx", -1, 0, "BAD_TBS"),
        ("short_k", 968, 0, "OK"),
        ("short_k", 969, 0, "BAD_K"),
        ("rx", 6121, 2 * 3168, "OK"),
        ("rx", 6121, 2 * 3168 - 1, "BAD_N_IR"),
    ],
)
def test_the_limits_of_a_transport_block(library, core, tbs, n_ir, result):
    assert NAMES[getattr(library, f"{core}_segment")(byref(Segmentation()), tbs, n_ir)] == result


@pytest.mark.parametrize(
    ("changes", "result"),
    [
        *(({"qm": qm}, "BAD_QM") for qm in (0, 3, 12, 1 << 31)),
        *(({"layers": layers}, "BAD_LAYERS") for layers in (0, 5, 1 << 31)),
        *(({"g": g}, "BAD_G") for g in (0, 4, 8002, 2**25 - 4, 2**32 - 4)),
        *(({"g": g}, "OK") for g in (8, 2**25 - 8)),
        ({"rv": 4}, "BAD_RV"),
        ({"shift": 4}, "BAD_SHIFT"),
        ({"half_iterations": 256}, "BAD_ITERATIONS"),
        ({"rv": 3, "shift": 3, "half_iterations": 255}, "OK"),
    ],
)
def test_the_limits_of_a_transmission(library, changes, result):
    sent = Transmission(**{"g": 8000, "qm": 2, "layers": 2, **changes})
    found = segmented(library, 6121)
    assert NAMES[library.rx_plan_block(byref(CodeBlock()), byref(found), byref(sent), 1)] == result


def test_a_refused_call_changes_nothing(library):
    def refuses(result, function, *arguments):
        before = driver.raw, process.raw
        assert NAMES[getattr(library, function)(*arguments)] == result
        assert (driver.raw, process.raw) == before

    driver, process, memory = (ctypes.create_string_buffer(1024) for _ in range(3))
    never_called = ctypes.cast(library.rx_abort, c_void_p)
    io = (c_void_p * 4)(never_called, never_called, never_called)
    sent, needs = Transmission(ctypes.addressof(memory), 200, 2, 1), segmented(library, 40)
    refuses("BAD_ARGUMENT", "rx_init", driver, io, memory, 0)
    refuses("BAD_ARGUMENT", "rx_init", driver, (c_void_p * 4)(*io[:2]), memory, 1)
    refuses("BAD_ARGUMENT", "rx_process_init", process, memory, 8, None, 64)
    refuses("NO_HARQ", "short_k_process_init", process, memory, 8, memory, 64)
    assert library.rx_init(driver, io, memory, 1) == 0
    for data, soft in ((7, needs.soft_bytes), (8, needs.soft_bytes - 1), (8, 0)):
        assert library.rx_process_init(process, memory, data, memory, soft) == 0
        refuses("NO_ROOM", "rx_begin", process, 40, 0)
    refuses("NOT_BEGUN", "rx_decode", driver, process, byref(sent))

    assert library.rx_process_init(process, memory, 8, memory, needs.soft_bytes) == 0
    assert library.rx_begin(process, 40, 0) == 0
    refuses("BAD_RV", "rx_decode", driver, process, byref(Transmission(sent.llrs, 200, 2, 1, 4)))
    refuses("BAD_ARGUMENT", "rx_decode", driver, process, byref(Transmission(None, 200, 2, 1)))
    calls = {
        "rx_init": ([driver, io, memory], [1]),
        "rx_process_init": ([process, memory], [8, None, 0]),
        "rx_begin": ([process], [40, 0]),
        "rx_decode": ([driver, process, byref(sent)], []),
        "rx_poll": ([driver], []),
        "rx_segment": ([memory], [40, 0]),
        "rx_plan_block": ([memory, byref(needs), byref(sent)], [0]),
    }
    for function, (pointers, rest) in calls.items():
        for at in range(len(pointers)):
            refuses("BAD_ARGUMENT", function, *pointers[:at], None, *pointers[at + 1 :], *rest)

    # The exception: the last transport block must not pass for one that is refused.
    assert NAMES[library.rx_begin(process, 0, 0)] == "BAD_TBS"
    refuses("NOT_BEGUN", "rx_decode", driver, process, byref(sent))


def test_each_result_has_its_text(library):
    library.rx_result_text.restype = c_char_p
    assert len(NAMES) == len(RESULTS)
    for value, text in RESULTS.values():
        assert library.rx_result_text(value).decode() == text
    assert library.rx_result_text(99) == b"not a result of this driver"
