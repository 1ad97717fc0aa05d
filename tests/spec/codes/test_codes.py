import zlib

import numpy as np
import pytest

from turbogen.spec.codes.catalogue import make_code
from turbogen.spec.codes.lte import Qpp
from turbogen.spec.errors import RequestError, listed, nearest

LTE = make_code("lte")


def test_qpp_table_matches_the_reference(reference_entries):
    table = {int(r["K"]): (int(r["f1"]), int(r["f2"])) for r in reference_entries("lte_qpp.csv")}
    assert {k: Qpp().coefficients(k) for k in LTE.sizes} == table


def test_qpp_at_the_smallest_size():
    assert LTE.permutation(40)[:6].tolist() == [0, 13, 6, 19, 12, 25]


def test_ibp_starts_as_published():
    permutation = make_code("ibp", ibp_subblock=128).permutation(4096)
    assert permutation[:6].tolist() == [1070, 2433, 1612, 2335, 2282, 1853]


def test_sizes():
    assert (len(LTE.sizes), LTE.sizes[0], LTE.sizes[-1]) == (188, 40, 6144)
    assert make_code("ibp").sizes == (256, 512, 1024, 2048, 4096)
    assert make_code("ibp", ibp_subblock=128, max_k=1000).sizes == (128, 256, 512)
    assert make_code("lte", max_k=530).sizes[-2:] == (512, 528)


def test_lengths_and_ids():
    assert (LTE.id, LTE.length(40)) == (0, 132)
    assert (make_code("ibp").id, make_code("ibp").length(256)) == (1, 768)


@pytest.mark.parametrize("code", [LTE, make_code("ibp"), make_code("ibp", ibp_subblock=128)])
def test_every_interleaver_is_a_permutation(code):
    for k in code.sizes:
        assert np.array_equal(np.sort(code.permutation(k)), np.arange(k)), k


@pytest.mark.parametrize(
    ("k", "hint"),
    [(0, "is 40"), (41, "are 40 and 48"), (1723, "are 1696 and 1728"), (6145, "is 6144")],
)
def test_a_wrong_size_gets_the_nearest(k, hint):
    with pytest.raises(RequestError, match=f"^K={k} is not a size of lte; the nearest {hint}$"):
        LTE.permutation(k)


def test_a_size_above_the_core_blames_max_k():
    with pytest.raises(RequestError, match="above this core's --max-k 512; the nearest is 512"):
        make_code("lte", max_k=512).require_size(1024)


def test_an_unknown_code_is_refused():
    with pytest.raises(RequestError, match="no code 'ldpc'"):
        make_code("ldpc")


def test_wording():
    assert [listed(v) for v in ([1], [1, 2], [1, 2, 4])] == ["1", "1 or 2", "1, 2 or 4"]
    assert nearest(3, [8, 4, 2, 1]) == "nearest are 2 and 4"


def test_umts_matches_every_outside_checksum(reference_entries):
    rows, code = reference_entries("umts_interleaver_crc32.csv"), make_code("umts")
    assert tuple(int(row["K"]) for row in rows) == code.sizes
    for row in rows:
        order = code.permutation(int(row["K"])).astype("<u2")
        assert zlib.crc32(order.tobytes()) == int(row["crc32"], 16), row["K"]
