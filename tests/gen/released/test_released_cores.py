"""Manifests that 0.1.0 wrote, each with a checksum of what its model gave. Never rewrite them."""

import hashlib
import json
import zlib
from pathlib import Path

import numpy as np
import pytest

import turbogen

LINES = Path(__file__).with_name("released_cores.jsonl").read_text().splitlines()
RELEASED = {entry["flags"]: entry for entry in map(json.loads, LINES)}


def checksum(core, blocks):
    """Of the results for the all-zero codeword in noise, from hopeless to clear."""
    total = 0
    for code, k, rate in blocks:
        length = turbogen.encode(core, np.zeros(k, np.uint8), k, code=code, rate=rate).shape[-1]
        noise = np.frombuffer(hashlib.shake_128(b"noise").digest(8 * length), np.int8)
        soft = noise.reshape(8, length) / 16 - np.arange(8)[:, None]
        stop = "none" if code == "conv" else "stable"
        found = turbogen.decode(core, soft, k, code=code, rate=rate, stop=stop, scale=1)
        for array in (found.bits, found.half_iterations, found.check_met):
            total = zlib.crc32(array.astype(np.uint8).tobytes(), total)
    return total


@pytest.mark.parametrize("flags", RELEASED)
def test_it_opens_whole_and_gives_its_bits(tmp_path, flags):
    entry = RELEASED[flags]
    (tmp_path / "core.json").write_text(json.dumps(entry["manifest"]))
    core = turbogen.load_core(tmp_path)
    del entry["manifest"]["options"]["carry_chain"]  # retired: it changed no bit
    for name, stored in entry["manifest"]["options"].items():
        assert getattr(core.options, name) == (tuple(stored) if type(stored) is list else stored)
    assert checksum(core, entry["blocks"]) == entry["checksum"]
