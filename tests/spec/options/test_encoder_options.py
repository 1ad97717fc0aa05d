import dataclasses
import json
import re

import numpy as np
import pytest

from turbogen.spec.codes.polynomials import parse_polynomials
from turbogen.spec.cores.encoder import ENCODER_CONTROL_WORD, circular_states, encoder_control
from turbogen.spec.cores.manifest import load_core, manifest_text
from turbogen.spec.errors import RequestError
from turbogen.spec.options.groups import OPTIONS
from turbogen.spec.options.kinds import ENCODER
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.resolve import resolve
from turbogen.spec.options.values import flag
from turbogen.spec.words import CONTROL_WORD

ENCODER_CODES = ("lte", "ibp", "custom")
TABLE = np.random.default_rng(0).permutation(56).tolist()


def test_the_defaults():
    given = {k: v for k, v in resolve(top="encoder").as_dict().items() if v is not None}
    assert given == {
        "top": "encoder",
        "code": ("lte", "ibp"),
        "ibp_subblock": 256,
        "bits_bytes": 1,
        "max_k": 6144,
        "name": "turbo_encoder",
    }


@pytest.mark.parametrize("name", ENCODER.lacks)
def test_a_decoders_option_is_refused_by_name(name):
    value = OPTIONS[name].default or OPTIONS[name].values[0]
    message = re.escape(f"{flag(name, value)} cannot go with --top encoder")
    with pytest.raises(RequestError, match=message):
        resolve(top="encoder", **{name: value})
    with pytest.raises(RequestError, match=message):
        dataclasses.replace(resolve(top="encoder"), **{name: value})


@pytest.mark.parametrize("code", sorted(set(OPTIONS["code"].values) - set(ENCODER_CODES)))
def test_other_codes_are_refused(code):
    with pytest.raises(RequestError, match="an encoder only for lte, ibp and custom"):
        resolve(top="encoder", code=code)


@pytest.mark.parametrize("preset", [name for name in PRESETS if not PRESETS[name].designs_for])
def test_a_preset_gives_its_decoders_codes_or_is_refused(preset):
    shared = [code for code in resolve(preset).codes if code.name in ENCODER_CODES]
    if shared:
        assert list(resolve(preset, top="encoder").codes) == shared
    else:
        with pytest.raises(RequestError, match=f"--preset {preset}: .* an encoder only for"):
            resolve(preset, top="encoder")


@pytest.mark.parametrize(
    "given",
    [
        {"max_k": 128},  # too short for the preset's sixteen SISOs
        {"max_k": 128, "ps": 2, "delay": 4},
        {"max_k": 128, "polynomials": "7,5", "termination": "tail", "ps": 1},
        {"max_k": 112, "ps": 2},  # has no circular state
        {},
    ],
    ids=str,
)
def test_dobkins_encoder_has_the_code_of_his_decoder(given):
    assert resolve("dobkin", top="encoder", **given).codes == resolve("dobkin", **given).codes


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"interleaver": TABLE, "ps": 2}, "--ps 2 cannot go with --top encoder"),
        ({"code": "lte", "delay": 2}, "--delay 2 cannot go with --top encoder"),
        ({"window": 16}, "--window 16 cannot go with --top encoder"),
        ({"interleaver": TABLE, "termination": "tail-biting"}, "K=56 has no circular state"),
    ],
)
def test_what_steers_no_design_is_refused(given, message):
    with pytest.raises(RequestError, match=message):
        resolve("dobkin", top="encoder", **given)


@pytest.mark.parametrize("preset", [None, "wang"])
def test_no_code_is_blamed_that_an_encoder_cannot_have(preset):
    with pytest.raises(RequestError, match="--code custom needs --interleaver"):
        resolve(preset, top="encoder", polynomials="7,5")


@pytest.mark.parametrize("given", [{"interleaver": TABLE}, {"max_k": 200}], ids=["table", "short"])
def test_defaults_yield_as_they_do_for_the_decoder(given):
    assert resolve(top="encoder", **given).codes == resolve(**given).codes


def test_the_manifest_outlasts_options_that_decoders_gain(tmp_path):
    options = resolve(top="encoder", interleaver=TABLE)
    manifest = json.loads(manifest_text(options))
    assert manifest["codes"] == {"custom": {"id": 4, "sizes": [56]}}
    del manifest["options"]["ram"]
    (tmp_path / "core.json").write_text(json.dumps(manifest))
    assert load_core(tmp_path).options == options


def test_the_control_word_has_the_decoders_places():
    assert all(ENCODER_CONTROL_WORD[name] == CONTROL_WORD[name] for name in ("k", "code", "tag"))
    ibp = resolve(top="encoder").codes[1]
    assert encoder_control(ibp, 0x1000, 0xABCD).pack() == 0xABCD_0000_0001_1000


@pytest.mark.parametrize(("polynomials", "k"), [("7,5", 40), ("13,17", 43), ("23,35", 47)])
def test_a_message_ends_in_its_circular_state(polynomials, k):
    trellis = parse_polynomials(polynomials)
    targets = {(b.source, b.label & 1): b.target for b in trellis.branches()}

    def run(state, message):
        for bit in message:
            state = targets[state, bit]
        return state

    for message in np.random.default_rng(k).integers(0, 2, (50, k)).tolist():
        start = circular_states(trellis, k)[run(0, message)]
        assert run(start, message) == start
