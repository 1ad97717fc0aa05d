"""The report of ``turbogen interleaver``: a table's spread, error patterns and delay."""

from typing import Any

from turbogen.gen.commands.reports.report import table as columns
from turbogen.spec.codes.permutation import Permutation
from turbogen.spec.codes.polynomials import feedback_period, polynomials_text
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.interleaver.analysis import Analysis
from turbogen.spec.interleaver.two_stage import least_delay, realisation_fault
from turbogen.spec.options.groups import OPTIONS

Document = dict[str, Any]

ALL_PS = tuple(OPTIONS["ps"].values or ())


def table_figures(
    table: Permutation, trellis: Trellis, tail_biting: bool, analysis: Analysis
) -> Document:
    patterns = []
    for size, found in analysis.shortest.items():
        weight, positions = analysis.lightest.get(size, (None, None))
        shortest = {"bits": size, "span": found.span, "count": len(found.bits)}
        patterns.append({**shortest, "weight": weight, "positions": positions})
    return {
        "k": len(table),
        "polynomials": polynomials_text(trellis),
        "period": feedback_period(trellis),
        "termination": "tail-biting" if tail_biting else "tail",
        "spread": analysis.spread,
        "goal_met": analysis.goal_met,
        "dispersion": round(analysis.dispersion, 4),
        "patterns": patterns,
    }


def realisation_figures(table: Permutation, ps: int | None, delay: int) -> Document:
    """The verdict for `ps` and `delay`, if `ps` is given, and the least delay for every `ps`."""
    fault = realisation_fault(table, ps, delay) if ps else None
    return {
        "ps": ps,
        "delay": delay if ps else None,
        "realisable": not fault if ps else None,
        "obstacle": fault,
        "least_delay": {str(n): least for n in ALL_PS if (least := least_delay(table, n))},
    }


def report_text(title: str, figures: Document) -> str:
    facts = {
        "code": "K={k}, polynomials {polynomials} (period {period}), {termination}",
        "spread": "{spread}",
        "goal met": "{goal_met} (spread at least that, error patterns' spans at least twice that)",
        "dispersion": "{dispersion:.3f} of a random table's",
    }
    facts = {name: text.format(**figures) for name, text in facts.items()}
    if figures["ps"]:
        verdict = "yes" if figures["realisable"] else "no"
        reason = f": {figures['obstacle']}" if figures["obstacle"] else ""
        facts["realisable"] = f"{verdict}, for --ps {figures['ps']} --delay {figures['delay']}"
        facts["realisable"] += reason
    delays = figures["least_delay"].items()
    facts["least delay"] = ", ".join(f"{delay} for --ps {ps}" for ps, delay in delays)
    patterns = columns(
        ("shortest error patterns", "span", "count", "least weight", "at message bits"),
        map(_pattern_row, figures["patterns"]),
    )
    return "\n".join([title, *(f"  {name:12} {text}" for name, text in facts.items()), patterns])


def _pattern_row(found: Document) -> tuple[object, ...]:
    name = f"  of {found['bits']} bits"
    if not found["count"]:
        return name, f"up to {found['span']}", 0, "-", "-"
    positions = " ".join(map(str, found["positions"]))
    return name, found["span"], found["count"], found["weight"], positions
