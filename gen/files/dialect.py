"""How a text file writes its numbers, as its first lines show."""

import re
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from turbogen.spec.errors import RequestError

# A spreadsheet's #N/A and #DIV/0! are no comments, but values that are missing.
SHEET_ERROR = r"#(?:N/[ADB]\b|N[AV]\b|[A-Z/0¡¿]+[!?])"
_COMMENT = re.compile(rf"(?:(?!{SHEET_ERROR})#|%|//)(?<![^\s;][#%])(?<![^\s;]//).*")
# Octave saves integers and booleans as their shape, and then column after column.
OCTAVE_SHAPE = re.compile(r"(?m)^# ndims: 2\n *(\d{1,18}) (\d{1,18})$")
_NO_VALUE = r"n[/.]?a\.?|nan|null|none|nil|missing|undefined"
_ASSIGNMENT = r"^[ \t]*+(?:\w++ *+= *+)?+"
_OPENING = re.compile(rf"(?m){_ASSIGNMENT}(\[[\s\[]{{0,99}}+)(?:[-+.\d]|(?i:{_NO_VALUE}|inf)\b)")
_CELL = re.compile(r"[^\s,;|\"':=]+")
_PHRASE = re.compile(r"[^\s,;|][^\t,;|]*")  # a cell that may hold spaces
_FIRST_CELL = re.compile(r"\n *+[^\s,:=]++ *+[,:=]?")
_LABEL_ALONE = re.compile(r'[^\s,;]++[,;\t][,;\t" ]*+')
_QUOTED_DECIMAL = re.compile(r'"( *[-+]?\d+),(\d+(?:[eE][-+]?\d+)? *)"')
_PARTING_COMMA = re.compile(r"(?<!\d),|,(?!\d)|,[-+\deE]++[.,]|\.[-+\deE]++,")

_MISSING = re.compile(rf"(?i)#.*|{_NO_VALUE}|<na>|\\n|[-?.]+")
_RULE = re.compile(r"\W{3,}")  # as under a table's header
# What `Dialect.plain` leaves of empty cells at the end of a line. It counts as white space.
EMPTY_CELLS = "\x1c"

# A line with so many numbers is data, whatever stands before them.
_MANY = 8
# No soft values or bits rise over so many rows.
_RISING_ROWS = 16
_SAMPLE = 1 << 14
_HEAD_LINES = 2000


@dataclass(frozen=True)
class Dialect:
    header: tuple[str, ...] = ()  # lines to pass over, wherever they stand
    last_header_line: int = 0  # counting from 1
    names: tuple[str, ...] = ()  # of the columns or rows
    brackets: int = 0  # how many open a literal of MATLAB or Python
    decimal_comma: bool = False
    quoted_decimals: bool = False
    tabs: bool = False  # they part cells, so that two in a row leave one empty
    margin: int = 0  # empty cells that open each line
    labelled: bool = False  # a label, an index or a time opens each line
    digits: int = 0  # of a value, where values need nothing between them

    @property
    def separators(self) -> str:
        return " \t;|" if self.decimal_comma else " \t;|,"

    def plain(self, text: str) -> str:
        """The same lines, with only numbers, spaces, and commas between cells.

        Each line follows its newline. In a literal, a vertical tab ends each row.
        """
        if self.header:
            header = set(self.header)
            text = "\n".join(["" if line in header else line for line in text.split("\n")])
        text = without_comments(text)
        if self.brackets:
            text = re.sub(rf"(?m){_ASSIGNMENT}(?=\[)", "", text)
            return text.translate(str.maketrans("[];,", " \v\v "))
        if self.quoted_decimals:
            text = _QUOTED_DECIMAL.sub(r"\1.\2", text)
        if self.decimal_comma:
            text = text.replace(",", ".")
        text = re.sub(r'(?m)^""$', EMPTY_CELLS, text) if '""' in text else text
        text = text.translate(str.maketrans("\"';|\t", "  ,," + ("," if self.tabs else " ")))
        if "," in text:
            text = "\n".join(map(_without_last_commas, text.split("\n")))
        if self.margin:
            text = re.sub(rf"\n(?: *+,){{{self.margin}}}", "\n", text)
        return _FIRST_CELL.sub("\n" + EMPTY_CELLS, text) if self.labelled else text


def _without_last_commas(line: str) -> str:
    bare = line.rstrip(", ")
    return bare + EMPTY_CELLS if "," in line[len(bare) :] else bare


def number(cell: str) -> float:
    """A cell's value. Spreadsheets and pandas write bits as words."""
    word = cell.lower()
    return float(word == "true") if word in ("true", "false") else float(cell)


def without_comments(text: str) -> str:
    return _COMMENT.sub("", text) if "#" in text or "%" in text or "/" in text else text


def find_dialect(head: str, origin: str, *, bits: bool) -> Dialect:
    """`head` is the start of the file, and must reach its first numbers."""
    lines, bare = head.split("\n"), without_comments(head)
    if opening := _OPENING.search(bare):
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
    if _counts(cells) and (len(cells) >= _MANY or _indented(line) > _indented(following)):
        return False
    # One text in every cell is neither names nor a rule: it stands for missing values.
    phrases = _PHRASE.findall(line[:_SAMPLE])[: 8 * _MANY]
    if any(len(row) > _MANY and len(set(row[1:])) == 1 for row in (cells, phrases)):
        return True
    numbers = sum(map(_is_number, cells))
    if all(map(_RULE.fullmatch, cells)):
        return False
    missing = sum(bool(_MISSING.fullmatch(cell)) for cell in cells)
    if _MISSING.fullmatch(cells[0]):
        return numbers > 0 or missing == len(cells)
    numbers += missing
    return 2 * numbers > len(cells) and (numbers >= _MANY or _is_number(cells[0]))


def _punctuation(data: list[str], title: str, origin: str, bits: bool) -> Dialect:
    first = data[0].strip(" \t;")
    tabs = "\t" in first and not re.search(r"[;|]|,\s", first)
    # The last cell of a long line may have been cut.
    sample = "\n".join(line[:-1] if len(line) == _SAMPLE else line for line in data)
    if bits and re.fullmatch(r"[01\s,;\"']+", first) and re.search("[01]{2}", first):
        return Dialect(tabs=tabs, digits=1)
    # Among soft values, 10 and 101 are numbers; 01 and a byte's worth of digits are hard bits.
    if re.fullmatch(r"[01\s,;\"']+", first) and re.search(r"\b0[01]|[01]{8}", first):
        return Dialect(tabs=tabs, digits=1)
    if _QUOTED_DECIMAL.search(sample):
        dialect = Dialect(tabs=tabs, quoted_decimals=True)
    elif ";" in first or "|" in first:
        dialect = Dialect(decimal_comma="," in sample)
    else:
        # In "1,5" on each line, the 5 is no soft value: those would have signs.
        lone = len(first.split()) == 1
        columns = lone and (bits or "," in title.strip(","))
        decimal = "," in sample and not columns and not _PARTING_COMMA.search(sample.rstrip(","))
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
            f"{origin}: the {mark!r} in {marked[0]} may part thousands or decimals; "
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
    places = [number(cell) for cell in firsts if _is_number(cell)]
    rises = len(places) >= _RISING_ROWS and all(a < b for a, b in pairwise(places))
    headed = _indented(title) > _indented(data[0]) or names[:1] in (("index",), ("block",))
    indexed = rises or (_counts(firsts) and (headed or len(firsts) > 3))
    return replace(dialect, labelled=indexed, names=names[1 - len(rows[0]) :] if indexed else names)


def _is_number(cell: str) -> bool:
    try:
        number(cell)
    except ValueError:
        return False
    return True


def _counts(cells: list[str]) -> bool:
    return bool(cells) and any(
        cells == [str(n) for n in range(start, start + len(cells))] for start in (0, 1)
    )


def _indented(line: str) -> bool:
    """Whether the line's first cell is empty."""
    return line.lstrip('" ').startswith((",", ";", "\t"))
