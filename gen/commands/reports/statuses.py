"""The report of ``turbogen decode``: each block's iterations and check."""

import json
from collections.abc import Iterable, Iterator
from itertools import cycle, repeat

import click

from turbogen.gen.commands.reports.report import counted
from turbogen.gen.link.capture import Capture
from turbogen.gen.link.engines import DecodedTransport
from turbogen.sim.link.transport import Link
from turbogen.spec.codes.conv import ConvCode


class Statuses:
    """The blocks' statuses. A file may be very long, so each takes a few bytes.

    A message that passes as all zeros is marked, as a DC offset with no signal does that too.
    """

    def __init__(self, link: Link, stop: str, capture: Capture | None = None) -> None:
        self._link, self._stop, self._capture = link, stop, capture
        self._ran, self._met = bytearray(), bytearray()  # by code block
        self.passed, self._zeros = bytearray(), bytearray()  # by message

    @property
    def noun(self) -> str:
        if self._capture:
            return "frame"
        return "transport block" if self._link.segmentation else "block"

    def add(self, decoded: DecodedTransport) -> None:
        self._ran.extend(decoded.half_iterations.ravel().tolist())
        self._met.extend(decoded.check_met.ravel().tolist())
        self.passed.extend(decoded.crc_met.tolist())
        self._zeros.extend((decoded.crc_met & ~decoded.bits.any(axis=1)).tolist())

    def print_json(self) -> None:
        sizes = cycle(block.k for block in self._link.blocks)
        marks = (_mark(zeros) for zeros in self._zeros for _ in self._link.blocks)
        blocks = (
            {"k": k, "half_iterations": halves, "check_met": bool(met), **place, **mark}
            for k, halves, met, place, mark in zip(
                sizes, self._ran, self._met, self._places(), marks, strict=False
            )
        )
        click.echo('{"blocks": [')
        _print_items(blocks, len(self._ran))
        if self._link.segmentation:
            click.echo('], "transport_blocks": [')
            tbs = self._link.message_bits
            pairs = zip(self.passed, self._zeros, strict=True)
            verdicts = ({"tbs": tbs, "crc_met": bool(met), **_mark(zeros)} for met, zeros in pairs)
            _print_items(verdicts, len(self.passed))
        click.echo("]}")

    def print_text(self) -> None:
        checked = self._stop != "none"
        lines = zip(self.passed, self._zeros, self._work(), self._places(), strict=False)
        for index, (met, zeros, work, place) in enumerate(lines):
            verdict = f", {self._stop} {'met' if met else 'NOT met'}" if checked else ""
            click.echo(
                f"{self.noun} {index}{_in_words(place)}: {work}{verdict}{', all zeros' * zeros}"
            )
        if checked:
            total = counted(len(self.passed), self.noun)
            remark = f"; {sum(self._zeros)} all zeros" * any(self._zeros)
            click.echo(f"{sum(self.passed)} of {total} met {self._stop}{remark}")

    def _places(self) -> Iterable[dict[str, int]]:
        """Where each frame of a capture was found."""
        if not (capture := self._capture):
            return repeat({})
        places = zip(capture.offsets, capture.inverted, capture.slips(), strict=True)
        return ({"offset": at, "inverted": bool(sign), "slip": slip} for at, sign, slip in places)

    def _work(self) -> Iterator[str]:
        count = len(self._link.blocks)
        for first in range(0, len(self._ran), count):
            iterations = counted(max(self._ran[first : first + count]) / 2, "iteration")
            if isinstance(self._link.code, ConvCode):
                iterations = "decoded"
            good = sum(self._met[first : first + count])
            yield (
                iterations if count == 1 else f"{good} of {count} code blocks good in {iterations}"
            )


def _mark(zeros: int) -> dict[str, int]:
    return {"all_zeros": True} if zeros else {}


def _in_words(place: dict[str, int]) -> str:
    if not place:
        return ""
    slip = f", {abs(place['slip'])} {'late' if place['slip'] > 0 else 'early'}"
    return f" at {place['offset']}{slip * bool(place['slip'])}{', inverted' * place['inverted']}"


def _print_items(items: Iterable[dict[str, int]], count: int) -> None:
    for index, item in enumerate(items, start=1):
        click.echo(f"  {json.dumps(item)}{',' if index < count else ''}")
