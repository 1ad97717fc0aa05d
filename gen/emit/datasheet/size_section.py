"""The datasheet's section on block sizes, and the SISOs that each uses."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from turbogen.gen.emit.datasheet.markdown import heading, table
from turbogen.spec.cores.siso import SMALLEST_K
from turbogen.spec.options.options import Options


def sizes(options: Options) -> Iterator[str]:
    yield heading("Sizes")
    if options.top == "siso":
        yield f"K is any number from {SMALLEST_K} to {options.max_k}."
        return
    codes = {code.name: code for code in options.all_codes}
    yield table(("code", "K"), ((f"`{name}`", _spans(c.sizes)) for name, c in codes.items()))
    rows = [] if options.top == "encoder" else list(_sisos_by_size(options))
    if any(sisos < options.ps for _, sisos, _ in rows):
        yield f"A block may use fewer than the core's {options.ps} SISOs, and is then slower:"
        yield table(("code", "SISOs", "K"), rows)


def _sisos_by_size(options: Options) -> Iterator[tuple[str, int, str]]:
    for code in options.codes:
        groups = defaultdict(list)
        for k in code.sizes:
            groups[options.cut(k, code).segments].append(k)
        yield from ((f"`{code.name}`", sisos, _spans(groups[sisos])) for sisos in sorted(groups))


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
