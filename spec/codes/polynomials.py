"""The generator polynomials of a user's own recursive systematic convolutional (RSC) code.

Here a polynomial over GF(2) is an integer. A trellis holds each with its terms reversed, which
changes neither its period nor whether it shares a factor.
"""

import re
from itertools import count

from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.errors import RequestError

DEFAULT_POLYNOMIALS = "13,17"
_MEMORIES = (2, 3, 4)


def parse_polynomials(text: str) -> Trellis:
    """The trellis of ``FEEDBACK,PARITY``, in octal: 13 is 1 + D² + D³."""
    match = re.fullmatch(r" *([0-7]{1,8}) *, *([0-7]{1,8}) *", text)
    if not match:
        raise RequestError(
            f"--polynomials {text[:40]!r} must be two octal numbers, feedback first, "
            f"such as {DEFAULT_POLYNOMIALS}"
        )
    feedback, parity = (int(digits, 8) for digits in match.groups())
    if fault := _fault(feedback, parity):
        raise RequestError(
            f"--polynomials {feedback:o},{parity:o}: {fault}; "
            "usual pairs are 7,5 (4 states), 13,17 (8) and 23,35 (16)"
        )
    return Trellis(feedback, (parity,))


def polynomials_text(trellis: Trellis) -> str:
    return ",".join(f"{polynomial:o}" for polynomial in (trellis.feedback, *trellis.parities))


def feedback_period(trellis: Trellis) -> int:
    """The least distance at which a second 1 returns the encoder to state zero."""
    return next(n for n in count(1) if not divide(1 << n | 1, trellis.feedback)[1])


def has_circular_state(trellis: Trellis, k: int) -> bool:
    """Whether every message of `k` bits has a circulation state, as tail-biting needs."""
    return _coprime(1 << k % feedback_period(trellis) ^ 1, trellis.feedback)


def divide(dividend: int, divisor: int) -> tuple[int, int]:
    """Quotient and remainder, over GF(2)."""
    quotient = 0
    while (shift := dividend.bit_length() - divisor.bit_length()) >= 0:
        quotient |= 1 << shift
        dividend ^= divisor << shift
    return quotient, dividend


def _coprime(first: int, second: int) -> bool:
    while second:
        first, second = second, divide(first, second)[1]
    return first == 1


def _fault(feedback: int, parity: int) -> str | None:
    if feedback.bit_length() - 1 not in _MEMORIES:
        return "the feedback must have 3, 4 or 5 bits, for 4, 8 or 16 states"
    if not feedback & 1:
        return "the feedback must be odd, to tap the oldest register bit"
    if parity.bit_length() != feedback.bit_length():
        return f"the parity must have {feedback.bit_length()} bits, like the feedback"
    if not _coprime(feedback, parity):
        return "the two share a factor, which wastes states"
    return None
