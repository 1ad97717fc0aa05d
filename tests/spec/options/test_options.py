import dataclasses
import random
import re
from contextlib import suppress
from unittest.mock import Mock

import pytest

from turbogen.spec.errors import RequestError
from turbogen.spec.options.groups import DBCF_OPTIONS, OPTIONS
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.resolve import resolve, resolve_with_notes
from turbogen.spec.options.rules import broken_rules
from turbogen.spec.options.values import flag


def test_defaults():
    expected = {
        "code": ("lte", "ibp"), "ps": 16, "pt": 4, "acs": "two-stage", "bip": 1,
        "schedule": "window", "window": 48, "boundary": "both", "interlace": True,
        "min_piece": 72, "stable_min": 32, "bip_turns": "pieces",
        "prefetch": True, "kernel": "max-log", "llr_bits": 6, "ext_bits": 7, "llr_bytes": 32,
        "bits_bytes": 1, "max_k": 6144, "ibp_subblock": 256, "name": "turbo_decoder",
        "soft_output": False, "framing": "separate", "ext_ramp": False,
        "rate_matching": False, "harq": False,
        "top": "decoder", "ram": "dual-port", "ram_registers": 1, "sum_max": None,
        "pack_rams": False, "lut_compare": False, **dict.fromkeys(DBCF_OPTIONS),
        "rates": None, "interleaver": None, "polynomials": None, "termination": None, "delay": None,
    }  # fmt: skip
    assert resolve().as_dict() == expected
    assert resolve(ps=None).as_dict() == expected


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_alone_gets_all_that_it_names(name):
    assert PRESETS[name].options.items() <= resolve(name).as_dict().items()


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"pt": 1}, {"acs": "direct"}),
        ({"bip": 2}, {"pt": 2, "acs": "two-stage"}),
        ({"bip_turns": "blocks"}, {"bip": 2, "pt": 2}),
        ({"preset": "wong-1", "bip_turns": "blocks"}, {"bip": 2, "acs": "direct"}),
        ({"preset": "wang", "bip_turns": "blocks"}, {"schedule": "window", "code": ("lte",)}),
        ({"window": 30}, {"pt": 2}),
        ({"window": 31}, {"pt": 1, "acs": "direct"}),
        ({"code": "lte"}, {"code": ("lte",), "ibp_subblock": None}),
        ({"code": " ibp, lte"}, {"code": ("ibp", "lte")}),
        ({"code": ["ibp"]}, {"max_k": 4096}),
        ({"max_k": 128}, {"code": ("lte", "ibp"), "ibp_subblock": 128, "ps": 1}),
        ({"max_k": 320}, {"ps": 4}),
        ({"max_k": 40, "min_piece": 20}, {"code": ("lte",), "ps": 2}),
        ({"max_k": 40, "ps": 16}, {"ps": 16}),
        ({"ps": 1, "pt": 1}, {"llr_bytes": 1, "bits_bytes": 1}),
        ({"ps": 64}, {"llr_bytes": 128, "bits_bytes": 4}),
        ({"preset": "wong-2", "pt": 1}, {"acs": "direct", "code": ("ibp",)}),
        ({"preset": "wong-1", "code": "lte"}, {"ibp_subblock": None, "ps": 32}),
        ({"preset": "wong-2", "max_k": 5000}, {"code": ("lte",)}),
        ({"preset": "3gpp2", "soft_output": True}, {"code": ("cdma2000",)}),
        ({"preset": "wang", "rates": "1/2"}, {"code": ("ccsds",)}),
        ({"dbcf_fifo": 3}, {"code": ("umts",)}),
        ({"preset": "wong-1", "bip": 2}, {"acs": "direct", "pt": 2}),
        ({"lut_compare": True}, {"pt": 1}),
        ({"preset": "lee", "pack_rams": True}, {"ps": 2}),
        ({"preset": "lee", "pt": 1, "schedule": "window", "dbcf_select": 4}, {"ps": 4}),
        ({"preset": "ecp5-85k", "kernel": "log-map"}, {"lut_compare": False}),
        ({"preset": "ecp5-85k", "ps": 1}, {"pack_rams": False, "ram_registers": 2}),
        ({"preset": "ecp5-85k", "kernel": "log-map"}, {"ext_ramp": False}),
        ({"preset": "ecp5-85k", "llr_bits": 6}, {"sum_max": None}),
        ({"sum_max": 27}, {"llr_bits": 5}),
    ],
)
def test_defaults_and_presets_yield(given, expected):
    options = resolve(**given)
    assert {name: getattr(options, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"ps": 3}, "--ps 3 must be 1, 2, 4, 8, 16, 32 or 64; the nearest are 2 and 4"),
        ({"ps": True}, "--ps must be a whole number"),
        ({"ps": "4"}, "--ps must be a whole number"),
        ({"llr_bits": 9}, "--llr-bits 9 must be 3 to 8; the nearest is 8"),
        ({"interlace": 1}, "--interlace must be true or false"),
        ({"code": "lte,lte"}, "each once"),
        ({"code": []}, "must list one or more"),
        ({"acs": "relocated", "pt": 1}, "--acs relocated cannot go with --pt 1"),
        ({"bip": 2, "pt": 4}, "--bip 2 cannot go with --pt 4"),
        ({"bip": 2, "acs": "relocated"}, "--bip 2 cannot go with --acs relocated"),
        ({"ram_registers": 2, "code": "conv"}, "--ram-registers 2 cannot go with --code conv"),
        ({"pack_rams": True, "ps": 1}, "--pack-rams cannot go with --ps 1"),
        ({"pack_rams": True, "schedule": "xmap"}, "--pack-rams cannot go with --schedule xmap"),
        ({"lut_compare": True, "pt": 2}, "--lut-compare cannot go with --pt 2"),
        ({"lut_compare": True, "kernel": "log-map"}, "--lut-compare cannot go with --kernel"),
        ({"lut_compare": True, "code": "conv"}, "--lut-compare cannot go with --code conv"),
        ({"ext_ramp": True, "kernel": "log-map"}, "--ext-ramp cannot go with --kernel log-map"),
        ({"ext_ramp": True, "top": "siso"}, "it does not scale its extrinsic values"),
        ({"ext_ramp": True, "code": "conv"}, "has no extrinsic values"),
        ({"sum_max": 30, "llr_bits": 6}, "it must hold a channel value, so the least is 31"),
        ({"sum_max": 40, "top": "siso"}, "it takes no a-priori values"),
        ({"sum_max": 40, "code": "conv"}, "has no a-priori values"),
        ({"window": 30, "pt": 4}, "the nearest are 28 and 32"),
        ({"code": "lte", "ibp_subblock": 128}, "--ibp-subblock 128 cannot go with --code lte"),
        ({"code": "ibp", "max_k": 6144}, "the largest size is 4096"),
        ({"code": "ibp", "max_k": 64}, "--code ibp: the smallest size of ibp is 128"),
        ({"max_k": 8192}, "--max-k 8192 cannot go with --code lte,ibp: the largest size is 6144"),
        ({"preset": "ecp5-85k", "max_k": 6145}, "the largest size is 6144"),
        ({"preset": "wang", "max_k": 8000}, "the largest size is 6144"),
        ({"preset": "ccsds", "max_k": 1024}, "the smallest size of ccsds is 1784"),
        ({"preset": "ccsds", "max_k": 9000}, "the largest size is 8920"),
        ({"preset": "3gpp2", "ps": 4}, "a core for cdma2000 has one lane"),
        ({"preset": "wong"}, "--preset wong must be"),
        ({"windows": 8}, "did you mean 'window'?"),
        ({"name": "module"}, "is a keyword"),
        ({"name": "clk"}, "is the name of a port"),
        *(({"name": n}, "must be a letter") for n in ("", "1a", "a__b", "../a", "a\n", "a" * 65)),
    ],
)
def test_refusals_name_the_option(given, message):
    with pytest.raises(RequestError, match=re.escape(message)):
        resolve(**given)


@pytest.mark.parametrize(
    "given",
    [
        {"code": "ibp", "max_k": 64},
        {"code": "custom", "interleaver": list(range(49)), "termination": "tail-biting"},
    ],
)
def test_a_refusal_does_not_ask_for_an_option_that_has_a_default(given):
    with pytest.raises(RequestError) as refusal:
        resolve(**given)
    assert "part of the code" not in str(refusal.value)


@pytest.mark.parametrize("given", [{"max_k": 8000}, {"delay": 2}, {"code": "custom"}])
def test_a_refusal_takes_one_pass(monkeypatch, given):
    tries = Mock(wraps=broken_rules)
    monkeypatch.setattr("turbogen.spec.options.resolve.broken_rules", tries)
    with pytest.raises(RequestError):
        resolve("ecp5-85k", **given)
    assert tries.call_count < len(OPTIONS)


@pytest.mark.parametrize(
    ("given", "notes"),
    [
        ({"pt": 1, "code": "lte"}, []),
        ({"top": "encoder"}, []),
        ({"bip": 2}, ["with --bip 2, the default --pt 4 becomes --pt 2"]),
        ({"max_k": 320}, ["--ps 16 becomes --ps 4: no block would use more SISOs"]),
        (
            {"preset": "lee", "pt": 4},
            [
                "with --pt 4, the preset's --bip 2 becomes --bip 1 and "
                "the preset's --kernel log-map becomes --kernel max-log"
            ],
        ),
        (
            {"preset": "ecp5-85k", "llr_bits": 6},
            ["with --llr-bits 6, the preset's --sum-max 27 is dropped"],
        ),
        (
            {"preset": "dobkin", "top": "encoder", "max_k": 512},  # it uses --ps and --delay
            [
                "with --top encoder, the preset's --pt 1 is dropped and "
                "the preset's --window 32 is dropped"
            ],
        ),
    ],
)
def test_what_yields_is_told(given, notes):
    assert resolve_with_notes(**given).notes == notes


@pytest.mark.parametrize("name", PRESETS)
def test_no_value_of_a_preset_yields_in_silence(name):
    for given in ({"pt": 2}, {"ps": 1}, {"top": "siso"}, {"code": "conv"}, {"max_k": 256}):
        with suppress(RequestError):
            options, notes = resolve_with_notes(name, **given)
            for option, value in PRESETS[name].options.items():
                if option not in given and getattr(options, option) != value:
                    assert any(flag(option, value) in note for note in notes), given


def test_a_refusal_blames_only_what_is_in_the_way():
    with pytest.raises(RequestError, match=r"^with --termination tail, --code custom needs"):
        resolve("ice40", pt=4, termination="tail")


def test_what_is_given_stands_or_is_refused_by_name():
    rng, outcomes = random.Random(1), set()
    drawable = [name for name, option in OPTIONS.items() if option.values]
    for _ in range(200):
        given = {name: rng.choice(OPTIONS[name].values) for name in rng.sample(drawable, 5)}
        preset = rng.choice([None, *PRESETS])
        if preset == "dobkin" and "max_k" in given:
            given["max_k"] = 40 + given["max_k"] % 1000  # a long table takes minutes to design
        try:
            options = resolve(preset, **given)
        except RequestError as error:
            assert any(flag(name, value) in str(error) for name, value in given.items()), given
            outcomes.add("refused")
        else:
            assert all(getattr(options, n) in (value, (value,)) for n, value in given.items())
            assert resolve(**options.as_dict()) == options
            outcomes.add("granted")
    assert outcomes == {"refused", "granted"}


def test_options_cannot_be_made_invalid():
    with pytest.raises(RequestError, match="cannot go with --pt 1"):
        dataclasses.replace(resolve(), pt=1)


def test_finding_a_code():
    options = resolve(code="ibp,lte")
    assert (options.find_code().name, options.find_code("lte").name) == ("ibp", "lte")
    with pytest.raises(RequestError, match="no code 'ibp'; it decodes lte"):
        resolve(code="lte").find_code("ibp")
