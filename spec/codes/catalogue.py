"""Every code that the generator knows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from turbogen.spec.codes.ccsds import CCSDS
from turbogen.spec.codes.cdma2000 import CDMA2000
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import CONV
from turbogen.spec.codes.custom import CUSTOM
from turbogen.spec.codes.ibp import IBP
from turbogen.spec.codes.lte import LTE
from turbogen.spec.codes.umts import UMTS
from turbogen.spec.errors import RequestError

CODES: dict[str, Code] = {c.name: c for c in (LTE, IBP, UMTS, CDMA2000, CUSTOM, CCSDS, CONV)}

# For each option that belongs to one code, that code's name.
OWNERS = {option: code.name for code in CODES.values() for option in code.own_options}


def make_code(name: str, **options: Any) -> Code:
    """The code as `max_k` and its own options shape it. Those that are None keep their defaults."""
    if name not in CODES:
        raise RequestError(f"there is no code {name!r}; the codes are {', '.join(CODES)}")
    own = {n: options[n] for n in CODES[name].own_options if options.get(n) is not None}
    return replace(CODES[name].configured(**own), max_k=options.get("max_k"))


def turbo_codes(options: Mapping[str, Any]) -> tuple[Code, ...]:
    """Those of a core with these options."""
    shaping = {name: options.get(name) for name in ("max_k", *OWNERS)}
    return tuple(make_code(name, **shaping) for name in options["code"] if name != CONV.name)
