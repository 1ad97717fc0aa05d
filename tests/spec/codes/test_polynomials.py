import pytest

from turbogen.spec.codes.polynomials import (
    feedback_period,
    has_circular_state,
    parse_polynomials,
    polynomials_text,
)
from turbogen.spec.codes.trellis import TRELLIS_3GPP, Trellis
from turbogen.spec.errors import RequestError


def test_polynomials_are_octal_with_the_feedback_first():
    assert parse_polynomials("13,15") == parse_polynomials(" 013 , 15") == TRELLIS_3GPP
    assert polynomials_text(parse_polynomials("23,35")) == "23,35"


@pytest.mark.parametrize("feedback", range(5, 32, 2))
def test_period_and_circular_states_follow_the_trellis(feedback):
    trellis = Trellis(feedback, (feedback,))
    step = {(b.source, b.label & 1): b.target for b in trellis.branches()}

    def idle(state, steps):
        return idle(step[state, 0], steps - 1) if steps else state

    returns = [n for n in range(1, 16) if step[idle(step[0, 1], n - 1), 1] == 0]
    assert feedback_period(trellis) == returns[0]
    for k in range(8, 40):
        gaps = {state ^ idle(state, k) for state in range(trellis.states)}
        assert has_circular_state(trellis, k) == (len(gaps) == trellis.states)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((text, "two octal numbers") for text in ("", "13", "13,19", "13,15,17", "-13,17")),
        ("3,2", "4, 8 or 16 states"),
        ("45,67", "4, 8 or 16 states"),
        ("16,13", "must be odd"),
        ("13,7", "must have 4 bits"),
        ("13,13", "share a factor"),
        ("17,11", "share a factor"),
    ],
)
def test_wrong_polynomials_are_refused(text, message):
    with pytest.raises(RequestError, match=message):
        parse_polynomials(text)
