"""The C header, compiled and called, against the Python that it must agree with."""

import ctypes
import shutil
import subprocess
from ctypes import c_float, c_int8, c_uint32, c_uint64

import numpy as np
import pytest

from turbogen.gen.emit.companions import c_header
from turbogen.sim.scaling.quantiser import channel_level, quantise
from turbogen.spec.codes.catalogue import CODES
from turbogen.spec.codes.lte import LTE, buffer_sizes
from turbogen.spec.cores.rate_matching import RateMatchingControl, soft_buffer_bytes
from turbogen.spec.cores.siso import SisoControl
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import CONTROL_WORD, Control, Status

TABLES = {"custom": tuple(range(100))}
CORES = {
    "rx": resolve(name="rx"),
    "narrow": resolve(name="narrow", code="lte", llr_bits=4, max_k=1000),
    "exact": resolve(name="exact", kernel="log-map"),
    "up": resolve("lte-uplink", name="up", framing="inline", llr_bytes=32),
    "map": resolve(name="map", top="siso", max_k=100),
    **{
        f"only_{code}": resolve(name=f"only_{code}", code=code, interleaver=TABLES.get(code))
        for code in CODES
    },
}
DECODERS = [name for name, options in CORES.items() if options.top == "decoder"]
STRICT = [
    "-Wall",
    "-Wextra",
    "-Wconversion",
    "-Wshadow",
    "-Wdouble-promotion",
    "-pedantic",
    "-Werror",
]

PROGRAM = """
typedef char constants[
    RX_LLR_BYTES == 32 && RX_BITS_BYTES == 1 && RX_LLR_MAX == 31 && NARROW_LLR_MAX == 7
    && RX_MAX_K == 6144 && NARROW_MAX_K == 992 && MAP_MAX_K == 100 && MAP_EXT_MAX == 63
    && RX_CODE_IBP == 1 && RX_CHECK_CRC24B == 2 && RX_ERROR_LATE_TLAST == 3
    && RX_CONTROL_TAG_SHIFT == 48 && RX_STATUS_ERROR_MASK == 15 && EXACT_UNITS_PER_NAT == 4
    && ONLY_CONV_CODE_CONV_1_6 == 22 && ONLY_CONV_MAX_K == 20730
    && UP_HARQ_BYTES == 32 && UP_ERROR_SOFT_BUFFER == 4 && UP_CONTROL_HIGH_NCB_SHIFT == 32
    ? 1 : -1];
float nat_level(uint32_t core)
{
    const float levels[] = {RX_NAT_LEVEL, NARROW_NAT_LEVEL, EXACT_NAT_LEVEL, ONLY_CONV_NAT_LEVEL};
    return levels[core];
}
"""


def compile_headers(folder, compiler, *flags):
    """Every core's header, twice over, in one program."""
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    for name, options in CORES.items():
        (folder / f"{name}.h").write_text(c_header(options))
    includes = "".join(f'#include "{name}.h"\n' for name in CORES)
    (folder / "program.c").write_text(2 * includes + PROGRAM)
    done = subprocess.run([compiler, *flags, "program.c"], cwd=folder, capture_output=True)
    assert (done.returncode, done.stderr.decode()) == (0, "")


@pytest.fixture(scope="module")
def function(tmp_path_factory):
    """Gives one of the headers' functions, by its name and its types."""
    folder = tmp_path_factory.mktemp("headers")
    exported = ["-Dstatic=", "-Dinline=", "-shared", "-fPIC", "-o", "headers.so"]
    compile_headers(folder, "cc", "-O2", *exported)
    library = ctypes.CDLL(str(folder / "headers.so"))
    return lambda name, *types: ctypes.CFUNCTYPE(*types)((name, library))


@pytest.mark.parametrize("language", ["cc -std=c99 -ffreestanding", "c++ -std=c++11 -xc++"])
def test_it_compiles_without_a_warning(tmp_path, language):
    compile_headers(tmp_path, *language.split(), *STRICT, "-c")


def test_control_words(function):
    control = function("rx_control", c_uint64, *[c_uint32] * 6)
    assert control(6144, 0, 16, 1, 0, 42) == 0x002A_0001_1000_1800
    limits = {
        "k": 65536,
        "code": 256,
        "half_iterations": 256,
        "check": 8,
        "run_all": 2,
        "tag": 65536,
    }
    for drawn in np.random.default_rng(0).integers(list(limits.values()), size=(100, 6)).tolist():
        assert control(*drawn) == Control(**dict(zip(limits, drawn, strict=True))).pack()
    for too_wide in np.diag(list(limits.values())).tolist():
        assert CONTROL_WORD.from_bits(control(*too_wide)).reserved
    siso = function("map_control", c_uint64, *[c_uint32] * 3)
    assert siso(100, 1, 65535) == SisoControl(k=100, terminated=True, tag=65535).pack()


def test_a_header_of_128_bits(function):
    high = function("up_control_high", c_uint64, *[c_uint32] * 7)
    put = function("up_put_header", ctypes.c_void_p, ctypes.c_char_p, c_uint64, c_uint64)
    fields = {
        "e": 0xABCDEF,
        "rv": 2,
        "fillers": 37,
        "ncb": 9000,
        "combine": 1,
        "keep": 0,
        "shift": 3,
    }
    word, packet = (
        RateMatchingControl(k=6144, tag=7, **fields).pack(),
        ctypes.create_string_buffer(32),
    )
    put(packet, word % 2**64, high(*fields.values()))
    assert packet.raw == word.to_bytes(32, "little")
    for too_wide in np.diag([1 << 24, 4, 64, 1 << 16, 2, 2, 4]).tolist():
        assert high(*too_wide) >> 52


def test_the_length_of_a_soft_buffer(function):
    length = function("up_soft_buffer_bytes", *[c_uint32] * 3)
    for k in LTE.sizes:
        sizes = buffer_sizes(k)
        for ncb in (0, *sizes[::61], sizes[1], sizes[-1]):
            assert length(k, ncb) == soft_buffer_bytes(CORES["up"], k, ncb)
        assert length(k, sizes[0] - 1) == length(k, sizes[-1] + 1) == length(k + 1, 0) == 0
        assert function("up_buffer_slots", c_uint32, c_uint32)(k) == sizes[-1]


def test_status_words(function):
    for word in np.random.default_rng(0).integers(1 << 32, size=100).tolist():
        for field, value in vars(Status.unpack(word)).items():
            assert function(f"rx_status_{field}", c_uint32, c_uint32)(word) == value


@pytest.mark.parametrize("name", DECODERS)
def test_values_are_counted_for_the_cores_blocks_and_no_others(function, name):
    values = function(f"{name}_values", c_uint32, c_uint32, c_uint32)
    ids = [*range(6), *(range(16, 24) if name == "only_conv" else ())]
    tried = [(k, code) for code in ids for k in range(2 * CORES[name].max_k)]
    due = {(k, code.id): code.length(k) for code in CORES[name].all_codes for k in code.sizes}
    assert {block: count for block in tried if (count := values(*block))} == due


def test_a_sisos_values(function):
    values = function("map_values", c_uint32, c_uint32, c_uint32)
    assert [values(*block) for block in ((0, 0), (1, 0), (100, 1), (101, 0))] == [0, 2, 206, 0]


@pytest.mark.parametrize("name", DECODERS)
def test_the_level_is_the_models(function, name):
    level = function(f"{name}_level", c_float, c_float, c_float)
    for rate in np.linspace(0.1, 1, 19):
        for variance in (0, 0.01, 0.5, 3):
            assert level(rate, variance) == pytest.approx(
                channel_level(CORES[name], variance, rate)
            )


def test_the_level_for_nats(function):
    assert list(map(function("nat_level", c_float, c_uint32), range(4))) == [2, 1, 4, 2]


def test_soft_values_round_and_saturate_as_the_models_do(function):
    soft = function("rx_soft", c_int8, c_float, c_float)
    values = np.float32([*np.arange(-1100, 1100) / 64, np.inf, -np.inf, 3e38, -3e38, 0.062499996])
    assert [soft(value, 8) for value in values] == quantise(values, 8).tolist()
    assert soft(np.nan, 8) == soft(np.inf, 0) == 0
