"""`decode` and `ber` with the model of a core that undoes rate matching itself."""

from pathlib import Path

import numpy as np
import pytest

import turbogen

PLAIN = turbogen.resolve(code="lte", ps=2, pt=1)
HARQ = turbogen.resolve(code="lte", ps=2, pt=1, rate_matching=True, harq=True)


def received(noise, blocks=6, k=320, **link):
    rng = np.random.default_rng(0)
    messages = rng.integers(2, size=(blocks, k))
    messages[:, : link.get("fillers", 0)] = 0
    sent = turbogen.encode(PLAIN, messages, k=k, **link)
    return messages, 2.0 * sent - 1 + noise * rng.normal(size=sent.shape)


@pytest.mark.parametrize("link", [{}, {"e": 500, "rv": 1, "fillers": 30, "ncb": 700}], ids=str)
def test_where_no_values_meet_it_decodes_as_software_would(link):
    _, soft = received(1.1, **link)
    plain, own = (turbogen.decode(core, soft, k=320, **link) for core in (PLAIN, HARQ))
    assert np.array_equal(plain.bits, own.bits)


@pytest.mark.parametrize(("noise", "laps"), [(0, 3), (0, 300), (5, 40)])
def test_repeats_are_not_rounded_away(noise, laps):
    messages, soft = received(noise, k=40, e=132 * laps)
    assert np.array_equal(turbogen.decode(HARQ, soft, k=40, e=132 * laps).bits, messages)


def test_the_ports_values_are_those_that_were_sent():
    link = {"e": [400, 300], "rv": [0, 2]}
    _, soft = received(0.3, **link)
    port = turbogen.port_values(HARQ, soft, k=320, scale=20, **link)
    assert np.array_equal(port, np.rint(20 * soft))
    small, large = (turbogen.port_values(HARQ, soft, k=320, shift=n, **link) for n in (None, 2))
    assert np.abs(large - 4.0 * small).max() <= 2 < np.abs(small).mean()


def test_ber_combines_bytes_and_loses_little_by_it():
    def failures(core, **link):
        (point,) = turbogen.ber(core, k=320, ebn0=1.0, blocks=400, stop="crc24a", **link)
        return point.block_errors, point.bit_errors

    assert failures(HARQ, rate="0.4") == failures(PLAIN, rate="0.4")
    own, ideal = (failures(core, e=700, rv=[0, 2, 3]) for core in (HARQ, PLAIN))
    assert own != ideal and 20 < ideal[0] < 300 and own[0] <= 1.15 * ideal[0]


def test_what_the_core_cannot_do_is_refused(cli, model_core, own_counts):
    model_core("once", rate_matching=True)
    Path("soft.f32").write_bytes(np.tile(np.float32([1, -1]), 500).tobytes())
    decode = "soft.f32 --k 320 --e 500 -o out.bin"
    cli.refuses(f"decode once {decode} --rv 0,2", "needs --harq to combine 2 transmissions")
    cli.refuses("ber once --k 320 --e 500 --rv 0,2 --ebn0 1", "needs --harq")
    cli.refuses(f"decode once {decode} --fillers 64", "--fillers 64 must be at most 63")
    cli.refuses(f"decode once {decode} --shift 4", "--shift 4 must be 0 to 3")
    cli.refuses(f"decode core {decode} --shift 1", "a core with --rate-matching")
