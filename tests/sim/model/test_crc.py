import numpy as np
import pytest

from turbogen.sim.model.crc import attach_crc, crc_holds
from turbogen.spec.words import Check


def parity(block):
    return np.packbits(block[0, -24:]).tobytes().hex()


def test_matches_outside_vectors(reference_entries):
    for vector in reference_entries("lte_crc24.json"):
        block = attach_crc(vector["message"], Check[f"CRC{vector['crc']}"])
        assert parity(block) == vector["parity"]


@pytest.mark.parametrize(("check", "value"), [(Check.CRC24A, "cde703"), (Check.CRC24B, "23ef52")])
def test_check_value_and_single_errors(check, value):
    block = attach_crc(np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None], check)
    assert parity(block) == value
    assert crc_holds(block, check).all()
    assert not crc_holds(block ^ np.eye(96, dtype=np.uint8), check).any()
