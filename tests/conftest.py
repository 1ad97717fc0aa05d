"""Fixtures that every package's tests share."""

import csv
import gc
import json
from pathlib import Path

import numpy as np
import pytest

# Amaranth makes millions of objects that all stay in use, and searching them for garbage at
# Python's usual rate takes a third of an elaboration.
gc.set_threshold(100_000, 20, 100)


@pytest.fixture(scope="session")
def reference():
    """The folder of outside data, which is not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the outside reference data, ../shared/reference, is absent")
    return folder


@pytest.fixture(scope="session")
def reference_entries(reference):
    """Reads a reference file's rows, vectors or frames.

    Bits and soft values become arrays of one row, and LTE's three streams also come as `port`.
    """

    def unpack(value):
        if isinstance(value, dict) and value.keys() == {"n", "hex"}:
            packed = np.frombuffer(bytes.fromhex(value["hex"]), np.uint8)
            return np.unpackbits(packed, count=value["n"])[None]
        if isinstance(value, list) and all(isinstance(each, int) for each in value):
            return np.array([value], np.int8)
        return value

    def read(name, part=None):
        text = (reference / name).read_text()
        if name.endswith(".csv"):
            return list(csv.DictReader(text.splitlines()))
        document = json.loads(text)
        entries = [
            {key: unpack(value) for key, value in entry.items()}
            for entry in document.get(part or "vectors", document.get("frames"))
        ]
        for entry in entries:
            if "d0" in entry:
                entry["port"] = np.dstack([entry[f"d{n}"] for n in range(3)]).reshape(1, -1)
        assert entries
        return entries

    return read
