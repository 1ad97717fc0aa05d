"""What the datasheet says, and what the self-test's vectors cover."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from jinja2 import UndefinedError

from turbogen.gen.emit.companions import c_header
from turbogen.gen.emit.datasheet import datasheet
from turbogen.gen.emit.render import render
from turbogen.gen.emit.selftest import make_vectors
from turbogen.spec.codes.catalogue import CODES
from turbogen.spec.cores.manifest import load_core
from turbogen.spec.cores.ports import CORE_KINDS, Stream
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import CONTROL_WORD, Check, Error, Status


def section(text, title):
    return re.search(rf"(?ms)^## {title}\n(.*?)(?=^## |\Z)", text)[1]


def rows(text):
    """The cells of every table's rows, below the rule."""
    bodies = re.findall(r"(?m)^\|-[-|]*\n((?:\|.*\n)+)", text)
    lines = "".join(bodies).splitlines()
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines]


def expand(spans):
    found = re.findall(r"(\d+)(?: to (\d+))?(?: by (\d+))?", spans)
    return [k for a, b, by in found for k in range(int(a), int(b or a) + 1, int(by or 1))]


@pytest.fixture(scope="module")
def default():
    return datasheet(resolve())


def test_the_words_are_those_of_the_interface(default):
    control, status = (section(default, f"{word} word") for word in ("Control", "Status"))
    assert " ".join(f"{bits} {name}" for bits, name, _ in rows(control)) == (
        "15:0 k 23:16 code 31:24 half_iterations 34:32 check 35 run_all 47:36 reserved 63:48 tag"
    )
    assert " ".join(f"{bits} {name}" for bits, name, _ in rows(status)) == (
        "7:0 half_iterations 11:8 error 12 check_met 15:13 reserved 31:16 tag"
    )
    assert "0 `lte`, 1 `ibp`" in control and "64'h002A_0001_1000_1800" in control


def test_the_order_of_values(default):
    assert rows(section(default, "Soft values")) == [
        ["lte", "3K + 12", "K times x z z′, then 3 times x z, then 3 times x′ z′"],
        ["ibp", "3K", "K times x z z′; tail-biting"],
    ]


@pytest.mark.parametrize("code", [name for name in CODES if name != "conv"])
def test_the_sizes_and_their_sisos_are_the_manifests(cli, model_core, code):
    model_core("ip", code=code, interleaver=tuple(range(100)) if code == "custom" else None)

    due = json.loads(Path("ip/core.json").read_text())["codes"][code]["sisos"]
    (_, sizes), *by_sisos = rows(section(datasheet(load_core("ip").options), "Sizes"))
    assert expand(sizes) == [int(k) for k in due]
    found = {str(k): int(sisos) for _, sisos, spans in by_sisos for k in expand(spans)}
    assert found == due or (not found and set(due.values()) == {load_core("ip").options.ps})


@pytest.mark.parametrize(
    ("given", "facts"),
    [
        ({}, r"\| level \| ±8 .*\| ±16 "),
        ({}, r"LLRs in nats, .* by 2\*\*"),
        ({"llr_bits": 5, "ext_bits": 6}, r"LLRs in nats, .* by 1\.41\*\*"),
        ({"llr_bits": 4}, r"\| level \| ±2.75 .*\| ±6 "),
        ({"llr_bits": 8, "ext_bits": 6}, r"\| level \| ±4.5 .*\| ±12 "),
        ({"code": "ccsds"}, r"\| 1/4 \| 1/6 \|.*\| ±8 \| ±7.06 \| ±5.5 \|"),
        ({"code": "conv"}, r"\| rate \| 1/6 .*\| level \| ±5.5 "),
        ({"code": "cdma2000"}, r"\| rate \| 1/5 .*\| level \| ±6.12 "),
        ({"kernel": "log-map"}, r"is 4 × ln.* by 8 / v"),
        ({"top": "siso"}, "fills ±31"),
    ],
)
def test_the_input_level(given, facts):
    assert re.search(facts, " ".join(section(datasheet(resolve(**given)), "Input level").split()))


@pytest.mark.parametrize("given", [{"preset": "wong-2"}, {"preset": "lee", "top": "siso"}])
def test_its_options_give_the_same_core(cli, monkeypatch, given):
    options = resolve(**given)
    flags = " ".join(flag for flag, _ in rows(section(datasheet(options), "Configuration")))
    monkeypatch.setattr("turbogen.gen.emit.verilog.emit_verilog", lambda options: "")
    cli.run(f"{flags} -o ip")
    assert load_core("ip").options == options


def test_the_vectors_cover_every_code_check_and_error_and_the_largest_block():
    options = resolve()
    packets = [block.packets for block in make_vectors(options)[0]]
    controls = [CONTROL_WORD.from_bits(int.from_bytes(p[0], "little")) for p in packets]
    statuses = [Status.unpack(int.from_bytes(p[3], "little")) for p in packets]
    good = [(c, s) for c, s in zip(controls, statuses, strict=True) if not s.error]

    assert {status.error for status in statuses} == set(Error) - {Error.SOFT_BUFFER}
    assert {c.code for c, _ in good if c.k >= 320} == {code.id for code in options.codes}
    assert max(c.k for c, _ in good) == 6144
    early = {c.check for c, s in good if s.check_met and s.half_iterations < c.half_iterations}
    assert early == set(Check) - {Check.NONE, Check.CRC16}  # which is for ccsds alone
    assert any(c.check and not s.check_met for c, s in good)
    assert any(c.run_all and s.check_met for c, s in good)
    largest = np.frombuffer(packets[-1][1], np.int8)
    assert (largest.min(), largest.max()) == (-128, 127) and np.median(np.abs(largest)) < 31


@pytest.mark.parametrize(
    ("given", "facts"),
    [
        (
            {"code": "lte,cdma2000"},
            [
                "5K + 18 | K times x y0 y1 y0′ y1′, then 3 times x y0 y1, then 3 times x′ y0′ y1′",
                "In `lte`, each has 8 states, feedback 13 and parity 15 (z)",
                "In `cdma2000`, each has 8 states, feedback 13 and parities 15 (y0) and 17 (y1)",
                "1/4 | x y0 y1 y1′ on even steps and x y0 y0′ y1′ on odd ones | x x y0 y1 |",
            ],
        ),
        (
            {"preset": "ccsds"},
            [
                "6K + 24 | K + 4 times x y1 y2 y3 y1′ y3′;",
                "16 states, feedback 23 and parities 33 (y1), 25 (y2) and 37 (y3)",
                "| 1/4 | x y2 y3 y1′ |",
                "| CRC16 | 0x11021 | 0xFFFF |",
            ],
        ),
        (
            {"preset": "ccsds", "rates": "1/2"},
            ["2K + 8 | K + 4 times x y1 on even steps and x y1′ on odd ones;"],
        ),
        (
            {
                "code": "custom",
                "interleaver": tuple(range(41)),
                "polynomials": "7,5",
                "termination": "tail",
            },
            [
                "3K + 8 | K times x z z′, then 2 times x z, then 2 times x′ z′",
                "4 states, feedback 7",
            ],
        ),
    ],
)
def test_each_code_has_its_own_order_polynomials_and_checks(given, facts):
    text = " ".join(datasheet(resolve(**given)).split())
    assert [fact for fact in facts if fact not in text] == []
    assert ("CRC16" in text) == (given.get("preset") == "ccsds")


def test_a_value_is_text_and_a_missing_one_is_an_error():
    assert "{{ 6 * 7 }} <&> MHz;" in render("clock.lpf", resolve(), mhz="{{ 6 * 7 }} <&>")
    with pytest.raises(UndefinedError, match="mhz"):
        render("clock.lpf", resolve())


def test_a_port_added_to_a_kinds_record_reaches_the_datasheet_and_the_header(monkeypatch):
    kind, port = CORE_KINDS["siso"], Stream("m_axis_probe", 3, "a probe", last=False)
    wider = replace(kind, data_streams=lambda options: [*kind.data_streams(options), port])
    monkeypatch.setitem(CORE_KINDS, "siso", wider)
    options = resolve(top="siso", name="rx")
    assert rows(section(datasheet(options), "Ports"))[-3:] == [
        ["m_axis_probe_tdata", "out", "24", "a probe"],
        ["m_axis_probe_tvalid", "out", "1", ""],
        ["m_axis_probe_tready", "in", "1", ""],
    ]
    assert "#define RX_PROBE_BYTES 3\n" in c_header(options)
