"""The forms that files of bits and of soft values take."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spec.errors import RequestError, listed

PACKED = "bin"
NUMPY = "npy"
RAW_TYPES: dict[str, np.dtype[Any]] = {
    "i8": np.dtype("i1"),
    "i16": np.dtype("<i2"),
    "f32": np.dtype("<f4"),
    "u8": np.dtype("u1"),
    PACKED: np.dtype("u1"),
}
_TEXT = ("txt", "csv", "hex")


@dataclass(frozen=True)
class Content:
    """What a file may hold, and the forms for it."""

    name: str
    forms: tuple[str, ...]

    def form_of(self, path: Path, given: str | None = None, flag: str = "", why: str = "") -> str:
        """The form that `flag` gave, or else that of the file's extension.

        `why` explains to a user who names a form of the other content that it cannot be that.
        """
        form = (path.suffix if given is None else given).lower().removeprefix(".")
        if form in self.forms:
            return form
        subject = path if given is None else f"{flag} {given}"
        if form in _TEXT:
            fault = "text files are not supported"
        elif form in RAW_TYPES:
            fault = f"that is a form of {(SOFT if self is BITS else BITS).name}"
            fault += f", but {why}" if why else ""
        else:
            fault = "the form is unknown"
        forms = listed(f".{form}" for form in self.forms)
        hint = f" ({flag} overrides the extension)" if flag and given is None else ""
        raise RequestError(f"{subject}: {fault}; {self.name} come as {forms}{hint}")


BITS = Content("bits", (PACKED, "u8", NUMPY))
SOFT = Content("soft values", ("i8", "i16", "f32", NUMPY))
