"""A turbo code of the user's own: any interleaver table, polynomials and termination."""

from dataclasses import replace
from typing import Any, Self

from turbogen.spec.codes.code import Code
from turbogen.spec.codes.permutation import Table
from turbogen.spec.codes.polynomials import DEFAULT_POLYNOMIALS, parse_polynomials
from turbogen.spec.errors import RequestError


class _CustomCode(Code):
    own_options = ("interleaver", "polynomials", "termination", "delay")

    def configured(self, **own: Any) -> Self:
        if "interleaver" not in own:
            raise RequestError("the code custom needs --interleaver FILE")
        return replace(
            self,
            trellis=parse_polynomials(own.get("polynomials", DEFAULT_POLYNOMIALS)),
            interleaver=Table(own["interleaver"]),
            tail_biting=own.get("termination") != "tail",
        )


CUSTOM = _CustomCode(
    name="custom",
    id=4,
    trellis=parse_polynomials(DEFAULT_POLYNOMIALS),
    interleaver=Table(()),
    own_trellis=True,
    has_encoder=True,
)
