"""A core's datasheet, in Markdown. Its text is in templates/datasheet/; this supplies figures."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from turbogen.gen.emit import codewords
from turbogen.gen.emit.layout import flags_of
from turbogen.gen.emit.memories import RamModule
from turbogen.gen.emit.render import render
from turbogen.gen.timing.figures import Timing, timings
from turbogen.sim.scaling.quantiser import lowest_rate
from turbogen.spec import stable
from turbogen.spec.codes import conv
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.ports import control_word, core_kind
from turbogen.spec.errors import listed
from turbogen.spec.options.groups import OPTIONS
from turbogen.spec.options.options import Options

_RATES = ("1/6", "1/5", "1/4", "1/3", "1/2", "2/3", "3/4", "5/6", "0.95")
_ITERATIONS = (4, 8)


def datasheet(options: Options, rams: Sequence[RamModule] = ()) -> str:
    codes = listed((f"`{code}`" for code in options.code), "and")
    flags = {flag: OPTIONS[n].help.split(" Default:")[0] for n, flag in flags_of(options).items()}
    return render(
        f"datasheet/{options.top}.md",
        options,
        title=core_kind(options).title.format(algorithms=options.algorithms, codes=codes),
        flags=flags,
        rams=rams,
        codewords=codewords,
        conv=conv,
        stable=stable,
        spans=_spans,
        code_ids=_code_ids,
        control_literal=_control_literal,
        listed_rates=_listed_rates,
        timing_tables=_timing_tables,
    )


def _code_ids(options: Options) -> str:
    return ", ".join(f"{code.id} `{code.label}`" for code in options.all_codes)


def _control_literal(options: Options, **fields: int) -> str:
    layout = control_word(options)
    return f"{layout.size}'h{layout.const(fields).as_bits():0{layout.size * 5 // 16 - 1}_X}"


def _listed_rates(options: Options) -> list[str]:
    return [rate for rate in _RATES if Fraction(rate) >= lowest_rate(options)]


def _timing_tables(options: Options) -> Iterator[tuple[str, list[int], dict[str, list[Timing]]]]:
    """Each code's name, some of its sizes, and their timings under each column's label."""
    for code in options.codes:
        sizes = _timed_sizes(code)
        columns = {f"{n} iterations": timings(options, code, sizes, 2 * n) for n in _ITERATIONS}
        yield code.name, sizes, columns
    if rates := options.conv_codes:
        sizes = _timed_sizes(rates[0])
        yield "conv", sizes, {f"1/{c.step_values}": timings(options, c, sizes, 0) for c in rates}


def _timed_sizes(code: Code) -> list[int]:
    """The smallest, the largest, and the first from each power of two."""
    firsts = {k.bit_length(): k for k in reversed(code.sizes)}
    return sorted({*firsts.values(), code.sizes[-1]})


def _spans(values: Sequence[int]) -> str:
    """Rising numbers, with even runs shortened: ``40 to 512 by 8, 528``."""
    parts, start = [], 0
    while start < len(values):
        first, end = values[start], start + 1
        step = values[end] - first if end < len(values) else 0
        while end < len(values) and values[end] - values[end - 1] == step:
            end += 1
        if end - start > 3:
            parts.append(f"{first} to {values[end - 1]}" + (f" by {step}" if step > 1 else ""))
            start = end
        else:
            parts.append(str(first))
            start += 1
    return ", ".join(parts)
