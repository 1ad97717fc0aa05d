"""Which of the protocol suite's tests each kind of core gets."""

import pytest

from turbogen.spec.options.resolve import resolve
from turbogen.tb.suite.scenarios import scenarios

ITERATING = {"checks_and_early_stops", "stable_only_where_reliable", "half_iteration_counts"}
ORDERS_OF_WORDS = {
    "packet_before_its_control_word",
    "packet_only_after_its_control_word",
    "status_taken_only_after_bits",
    "bits_taken_only_after_status",
}


@pytest.mark.parametrize(
    ("given", "left_out"),
    [
        ({"code": "conv"}, set()),
        ({"soft_output": True}, set()),
        ({"framing": "inline"}, ORDERS_OF_WORDS),
        ({"top": "encoder"}, ITERATING),
        ({"top": "siso"}, {*ITERATING, "spare_bytes_of_the_last_beat"}),
    ],
    ids=lambda value: str(sorted(value)),
)
def test_a_core_is_spared_only_what_cannot_occur(given, left_out):
    every = scenarios(resolve())
    assert len(every) == 15
    assert set(every) - set(scenarios(resolve(**given))) == left_out
