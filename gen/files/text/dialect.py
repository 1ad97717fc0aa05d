"""The dialect of a text file: its header, separators, decimal mark and labels."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# A spreadsheet's #N/A and #DIV/0! are missing values and not comments.
SHEET_ERROR = r"#(?:N/[ADB]\b|N[AV]\b|[A-Z/0¡¿]+[!?])"
# So is the #### of a column that is too narrow. Its neighbours tell it from a comment's banner.
_OVERFLOW = (
    r"##+[,;|\t] *[-#\d]|#[,;]#|###+(?: +(?:###+|-?\d[\d.,]*)(?!\S)){2}"  # before other cells
    r"|(?<=\S[;\t])###+\n"  # in a row's last cell
    r"|(?:###+\n){8}|(?<=\d\n)(?:###+\n){1,7}-?[\d.]+(?:,\d+)?\n"  # in a single column
)
# A comment does not touch a value, which may be 1.#INF or 12%.
_COMMENT = re.compile(rf"(?=[#%/])(?<![^\s;])(?!{SHEET_ERROR}|{_OVERFLOW})(?:#|%|//).*")
# Octave saves integers and booleans as their shape, and then column after column.
OCTAVE_SHAPE = re.compile(r"(?m)^# ndims: 2\n *(\d{1,18}) (\d{1,18})$")
ASSIGNMENT = r"^[ \t]*+(?:\w++ *+= *+)?+"
QUOTED_DECIMAL = re.compile(r'"( *[-+]?\d+),(\d+(?:[eE][-+]?\d+)? *)"')
_FIRST_CELL = re.compile(r"\n *+[^\s,:=]++ *+[,:=]?")
# What `Dialect.plain` leaves of empty cells at the end of a line. It counts as white space.
EMPTY_CELLS = "\x1c"


@dataclass(frozen=True)
class Dialect:
    """How a file writes its numbers. The defaults describe bare numbers between spaces."""

    header: tuple[str, ...] = ()  # lines to pass over, wherever they stand
    last_header_line: int = 0  # counting from 1
    names: tuple[str, ...] = ()  # of the columns or rows
    brackets: int = 0  # how many open a literal of MATLAB or Python
    decimal_comma: bool = False
    quoted_decimals: bool = False
    tabs: bool = False  # they separate cells, so that two in a row leave one empty
    margin: int = 0  # empty cells that open each line
    labelled: bool = False  # a label, an index or a time opens each line
    digits: int = 0  # of a value, where values need no separator

    def plain(self, text: str) -> str:
        """The same lines, with only numbers, spaces, and commas between cells.

        Each line follows its newline. In a literal, a vertical tab ends each row.
        """
        if self.header:
            header = set(self.header)
            text = "\n".join(["" if line in header else line for line in text.split("\n")])
        text = without_comments(text)
        if self.brackets:
            text = re.sub(rf"(?m){ASSIGNMENT}(?=\[)", "", text)
            return text.translate(str.maketrans("[];,", " \v\v "))
        if self.quoted_decimals:
            text = QUOTED_DECIMAL.sub(r"\1.\2", text)
        if self.decimal_comma:
            text = text.replace(",", ".")
        text = re.sub(r'(?m)^""$', EMPTY_CELLS, text) if '""' in text else text
        text = text.translate(str.maketrans("\"';|\t", "  ,," + ("," if self.tabs else " ")))
        if "," in text:
            text = "\n".join(map(_without_last_commas, text.split("\n")))
        if self.margin:
            text = re.sub(rf"\n(?: *+,){{{self.margin}}}", "\n", text)
        return _FIRST_CELL.sub("\n" + EMPTY_CELLS, text) if self.labelled else text

    def spaced(self, plain: str) -> str:
        """A plain text, with spaces between all its values."""
        text = plain.replace(",", " ")
        if self == HEX_DIALECT:
            return re.sub(r"(\S\S)", r"\1 ", re.sub(r"\b0[xX]|_", "", text))
        return " ".join(text) if self.digits else text

    def rows(self, text: str) -> tuple[list[str], NDArray[np.int64]]:
        """The rows of a plain text, and how many newlines come before the end of each."""
        if not self.brackets:
            rows = text.split("\n")
            return rows, np.arange(len(rows))
        # A nested list may break its rows anywhere; MATLAB's end at a newline too.
        rows = (text if self.brackets > 1 else text.replace("\n", "\v\n")).split("\v")
        return rows, np.cumsum([row.count("\n") for row in rows])


HEX_DIALECT = Dialect(digits=2)


def without_comments(text: str) -> str:
    return _COMMENT.sub("", text) if "#" in text or "%" in text or "/" in text else text


def _without_last_commas(line: str) -> str:
    bare = line.rstrip(", ")
    return bare + EMPTY_CELLS if "," in line[len(bare) :] else bare
