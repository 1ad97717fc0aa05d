import json

import pytest

from turbogen.spec.cores.manifest import load_core, manifest_text
from turbogen.spec.errors import RequestError
from turbogen.spec.options.resolve import resolve


def test_holds_the_public_fields():
    manifest = json.loads(manifest_text(resolve(name="rx")))
    expected = {
        "format": 1, "name": "rx", "verilog": "rx.v", "llr_bits": 6, "llr_bytes": 32,
        "bits_bytes": 1,
    }  # fmt: skip
    assert expected.items() <= manifest.items()
    assert {name: code["id"] for name, code in manifest["codes"].items()} == {"lte": 0, "ibp": 1}
    assert manifest["codes"]["lte"]["sisos"]["6144"] == 16


@pytest.mark.parametrize("given", [{}, {"preset": "wong-1"}, {"code": "lte", "bip": 3}])
def test_round_trip(tmp_path, given):
    (tmp_path / "core.json").write_text(manifest_text(resolve(**given)))
    assert load_core(str(tmp_path)).options == resolve(**given)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(format=99), "has format 99"),
        (lambda m: m.update(arithmetic=0), "has arithmetic 0"),
        (lambda m: m.pop("options"), "holds no options"),
        (lambda m: m["options"].pop("window"), "lacks the option 'window'"),
        (lambda m: m["options"].update(turbo=1), "has the unknown option 'turbo'"),
        (lambda m: m["options"].update(ps=5), "core.json: --ps 5 must be"),
        (lambda m: m["options"].update(name="../x"), "must be a letter"),
    ],
)
def test_a_changed_manifest_is_refused(tmp_path, change, message):
    manifest = json.loads(manifest_text(resolve()))
    change(manifest)
    (tmp_path / "core.json").write_text(json.dumps(manifest))
    with pytest.raises(RequestError, match=message):
        load_core(tmp_path)


@pytest.mark.parametrize("data", [b"", b"[]", b"\xff\x00\x01", b"[" * 100_000], ids=range(4))
def test_another_file_is_refused(tmp_path, data):
    (tmp_path / "core.json").write_bytes(data)
    with pytest.raises(RequestError, match=r"cannot be read|not a core's manifest"):
        load_core(tmp_path)


def test_missing_files_are_named(tmp_path):
    with pytest.raises(RequestError, match="not a core's folder"):
        load_core(tmp_path)
    (tmp_path / "core.json").write_text(manifest_text(resolve()))
    with pytest.raises(RequestError, match=r"turbo_decoder\.v is missing"):
        _ = load_core(tmp_path).verilog
