"""The options of the SISO alone."""

import dataclasses
import json
import re

import pytest

from turbogen.spec.codes.catalogue import OWNERS
from turbogen.spec.cores.manifest import load_core, manifest_text
from turbogen.spec.cores.siso import SisoControl
from turbogen.spec.errors import RequestError
from turbogen.spec.options.groups import DBCF_OPTIONS
from turbogen.spec.options.kinds import SISO
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.resolve import resolve


@pytest.mark.parametrize("preset", [None, *PRESETS])
def test_presets_and_defaults_yield_and_the_manifest_has_nulls(preset, tmp_path):
    options = resolve(preset, top="siso")
    assert (options.code, options.ps, options.pt, options.boundary) == (("lte",), 1, 1, "warmup")
    (tmp_path / "core.json").write_text(manifest_text(options))
    stored = json.loads(manifest_text(options))["options"]
    assert {name for name, value in stored.items() if value is None} == {
        *SISO.lacks,
        *DBCF_OPTIONS,
        *OWNERS,
    }
    assert load_core(tmp_path).options == options


def test_lees_chip_keeps_all_of_its_preset():
    chip = PRESETS["lee"].options | {"boundary": "warmup"}
    assert resolve(top="siso", **chip) == resolve("lee", top="siso")


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"code": "ibp"}, "--code ibp"),
        ({"ps": 2}, "--ps 2"),
        ({"pt": 2}, "--pt 2"),
        ({"acs": "relocated"}, "--acs relocated"),
        ({"boundary": "both"}, "--boundary both"),
        ({"interlace": False}, "--no-interlace"),
        ({"prefetch": True}, "--prefetch"),
        ({"llr_bytes": 2}, "--llr-bytes 2"),
        ({"bits_bytes": 1}, "--bits-bytes 1"),
        ({"ibp_subblock": 128}, "--ibp-subblock 128"),
        ({"ext_bits": 9}, "--ext-bits 9"),
    ],
)
def test_what_cannot_apply_is_refused_by_name(given, named):
    with pytest.raises(RequestError, match=re.escape(f"{named} cannot go with --top siso")):
        resolve("lee", top="siso", **given)


def test_a_decoder_lacks_nothing():
    with pytest.raises(RequestError, match="--bits-bytes must be a whole number"):
        dataclasses.replace(resolve(), bits_bytes=None)


def test_the_control_word():
    assert SisoControl(k=0x1234, terminated=True, tag=0xABCD).pack() == 0xABCD_0000_0001_1234
