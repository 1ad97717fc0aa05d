"""Detection of a text file's dialect from its first lines."""

import re
from dataclasses import replace
from itertools import islice, pairwise

from turbogen.gen.files.text.dialect import ASSIGNMENT, QUOTED_DECIMAL, Dialect, without_comments
from turbogen.spec.errors import RequestError

NUMBER = re.compile(r"(?i)[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|inf|infinity|nan)")
_NO_VALUE = r"n[/.]?a\.?|nan|null|none|nil|missing|undefined"
_MISSING = re.compile(rf"(?i)#.*|{_NO_VALUE}|<na>|\\n|[-?.]+")
_LITERAL = re.compile(rf"(?m){ASSIGNMENT}(\[[\s\[]{{0,99}}+)(?:[-+.\d]|(?i:{_NO_VALUE}|inf)\b)")
_CELL = re.compile(r"[^\s,;|\"':=]+")
_PHRASE = re.compile(r"[^\s,;|][^\t,;|]*")  # a cell that may hold spaces
_LABEL_ALONE = re.compile(r'[^\s,;]++[,;\t][,;\t" ]*+')
_SEPARATING_COMMA = re.compile(r"(?<!\d),|,(?!\d)|,[-+\deE]++[.,]|\.[-+\deE]++,")
_RULE = re.compile(r"\W{3,}")  # as under a table's header

# A line with so many numbers is data, whatever stands before them.
_MANY = 8
# No soft values or bits rise over so many rows.
_RISING_ROWS = 16
_SAMPLE = 1 << 14
_HEAD_LINES = 2000


def find_dialect(head: str, origin: str, *, bits: bool) -> Dialect:
    """The dialect of soft values or bits. `head` must reach the file's first numbers."""
    lines, bare = head.split("\n"), without_comments(head)
    if opening := _LITERAL.search(bare):
        header = lines[: bare.count("\n", 0, opening.start())]
        return Dialect(tuple(header), brackets=opening[1].count("["))

    numbered = enumerate(bare.split("\n"))
    filled = list(islice(((n, line) for n, line in numbered if _CELL.search(line)), _HEAD_LINES))
    followers = [*(line for _, line in filled[1:]), ""]
    for start, (_, line) in enumerate(filled):
        # A line that comes again and again is no header: it stands for missing values.
        if _is_data(line, followers[start]) or followers[start : start + _MANY] == [line] * _MANY:
            break
    else:
        first = f"; it starts with {filled[0][1][:40]!r}" if filled else ""
        raise RequestError(f"{origin} has no line of numbers at or near its start{first}")
    title = filled[start - 1][1] if start else ""
    data = [line[:_SAMPLE] for _, line in filled[start : start + 16 * _RISING_ROWS]]
    dialect = _with_labels(_punctuation(data, title, origin, bits), data, title)
    if dialect.labelled and not _is_number(_CELL.findall(data[0])[0]):
        # Among labelled rows, a label before empty cells is a row without values, and no title.
        while start and _LABEL_ALONE.fullmatch(filled[start - 1][1]):
            start -= 1
    places = [n for n, _ in filled[:start]]
    return replace(
        dialect,
        header=tuple(lines[n] for n in places),
        last_header_line=max(places, default=-1) + 1,
    )


def _is_data(line: str, following: str) -> bool:
    cells = _CELL.findall(line[:_SAMPLE])[: 8 * _MANY]
    if not cells:
        return False
    # pandas numbers the columns, and leaves the cell above its index empty.
    if _counts_up(cells) and (
        len(cells) >= _MANY or _starts_empty(line) > _starts_empty(following)
    ):
        return False
    # One text in every cell is neither names nor a rule: it stands for missing values.
    phrases = _PHRASE.findall(line[:_SAMPLE])[: 8 * _MANY]
    if any(len(row) > _MANY and len(set(row[1:])) == 1 for row in (cells, phrases)):
        return True
    if len(cells) > _MANY and sum(bool(re.fullmatch(_NO_VALUE, c.lower())) for c in cells) > 1:
        return True
    numbers = sum(map(_is_number, cells))
    if all(map(_RULE.fullmatch, cells)) and not cells[0].startswith("#"):
        return False
    missing = sum(bool(_MISSING.fullmatch(cell)) for cell in cells)
    if _MISSING.fullmatch(cells[0]):
        return numbers > 0 or missing == len(cells)
    numbers += missing
    return 2 * numbers > len(cells) and (numbers >= _MANY or _is_number(cells[0]))


def _punctuation(data: list[str], title: str, origin: str, bits: bool) -> Dialect:
    """Find the separators and the decimal mark."""
    first = data[0].strip(" \t;")
    tabs = "\t" in first and not re.search(r"[;|]|,\s", first)
    # The last cell of a long line may have been cut.
    sample = "\n".join(line[:-1] if len(line) == _SAMPLE else line for line in data)
    # Among soft values, 10 and 101 are numbers; 01 and a byte's worth of digits are hard bits.
    unspaced_bits = "[01]{2}" if bits else r"\b0[01]|[01]{8}"
    if re.fullmatch(r"[01\s,;\"']+", first) and re.search(unspaced_bits, first):
        return Dialect(tabs=tabs, digits=1)
    if QUOTED_DECIMAL.search(sample):
        dialect = Dialect(tabs=tabs, quoted_decimals=True)
    elif ";" in first or "|" in first:
        dialect = Dialect(decimal_comma="," in sample)
    else:
        # In "1,5" on each line, the 5 is no soft value: those would have signs.
        unspaced = len(first.split()) == 1
        columns = unspaced and (bits or "," in title.strip(","))
        decimal = "," in sample and not columns and not _SEPARATING_COMMA.search(sample.rstrip(","))
        dialect = Dialect(tabs=tabs, decimal_comma=decimal)
    _refuse_thousands(sample, dialect, origin)
    return dialect


def _refuse_thousands(sample: str, dialect: Dialect, origin: str) -> None:
    """Beside -815, a 2.060 may well be two thousand and sixty."""
    mark = "," if dialect.decimal_comma or dialect.quoted_decimals else "."
    cell = r'(?<=")[-\d,]+(?=")|-?\d+' if dialect.quoted_decimals else rf"-?[\d{mark}]+"
    cells = re.findall(cell, sample)
    marked = [cell for cell in cells if mark in cell.strip(mark)]
    grouped = all(re.fullmatch(rf"-?[1-9]\d?\d?([{mark}]\d\d\d)+", cell) for cell in marked)
    if marked and grouped and any(re.fullmatch(r"-[1-9]\d\d", cell) for cell in cells):
        raise RequestError(
            f"{origin}: the {mark!r} in {marked[0]} may separate thousands or decimals; "
            "save the numbers without thousands separators"
        )


def _with_labels(dialect: Dialect, data: list[str], title: str) -> Dialect:
    """Find what stands before the values of each line, and the names of columns or rows."""
    lines = [dialect.plain(line).replace(" ", "") for line in data]
    dialect = replace(dialect, margin=min(len(line) - len(line.lstrip(",")) for line in lines))
    rows = [_CELL.findall(dialect.plain("\n" + line)) for line in data]
    # A row without values has its label too, if others show that there are labels.
    least = 1 if 2 * sum(len(row) > 1 for row in rows) >= len(rows) else 2
    firsts = [row[0] for row in rows if len(row) >= least]
    names = tuple(_CELL.findall(title.lower()))
    if firsts and not any(_is_number(cell) or _MISSING.fullmatch(cell) for cell in firsts):
        return replace(dialect, labelled=True, names=tuple(name.lower() for name in firsts[:3]))
    if len(firsts) < len(rows) - 1 or dialect.digits:
        return replace(dialect, names=names)
    places = [float(cell) for cell in firsts if NUMBER.fullmatch(cell)]
    rises = len(places) >= _RISING_ROWS and all(a < b for a, b in pairwise(places))
    headed = _starts_empty(title) > _starts_empty(data[0]) or names[:1] in (("index",), ("block",))
    indexed = rises or (_counts_up(firsts) and (headed or len(firsts) > 3))
    return replace(dialect, labelled=indexed, names=names[1 - len(rows[0]) :] if indexed else names)


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or cell.lower() in ("true", "false")


def _counts_up(cells: list[str]) -> bool:
    return bool(cells) and any(
        cells == [str(n) for n in range(start, start + len(cells))] for start in (0, 1)
    )


def _starts_empty(line: str) -> bool:
    return line.lstrip('" ').startswith((",", ";", "\t"))
