import numpy as np
import pytest

from turbogen.sim.link.segmentation import segment
from turbogen.sim.model.crc import crc_holds
from turbogen.spec.words import Check


def test_matches_the_outside_table(reference_entries):
    for row in reference_entries("lte_segmentation.csv"):
        n = {name: int(value) for name, value in row.items()}
        cut = segment(n["B"] - 24)
        assert cut.sizes == (n["K_minus"],) * n["C_minus"] + (n["K_plus"],) * n["C_plus"]
        assert (len(cut.sizes), cut.fillers) == (n["C"], n["F"])


def test_a_transport_block_gets_the_outside_crc(reference_entries):
    for v in reference_entries("lte_crc24.json"):
        cut = segment(v["message"].size)
        if v["crc"] == "24A":
            last = cut.split(v["message"])[-1][0]
            crc = last[-48:-24] if len(cut.sizes) > 1 else last[-24:]
            assert np.packbits(crc).tobytes().hex() == v["parity"]


@pytest.mark.parametrize(
    ("tbs", "sizes", "fillers"),
    [(1, (40,), 15), (6120, (6144,), 0), (6121, (3072, 3136), 15), (75376, (5824,) * 13, 0)],
)
def test_split_and_join(tbs, sizes, fillers):
    cut, payloads = segment(tbs), np.random.default_rng(0).integers(0, 2, (2, tbs), np.uint8)
    parts = cut.split(payloads)
    assert (tuple(part.shape[1] for part in parts), cut.fillers) == (sizes, fillers)
    assert not parts[0][:, :fillers].any()
    own = Check.CRC24B if len(parts) > 1 else Check.CRC24A
    assert all(crc_holds(part, own).all() for part in parts)
    parts[-1][1, 20] ^= 1
    joined, met = cut.join(parts)
    assert np.array_equal(joined[0], payloads[0]) and met.tolist() == [True, False]


def test_the_last_blocks_get_the_spare_symbols():
    assert segment(15000).shares(6 * 3002, 6) == [6000, 6006, 6006]
