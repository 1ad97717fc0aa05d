"""A core's options, resolved and valid, and what follows from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from turbogen.spec.codes.catalogue import turbo_codes
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import GENERATORS, conv_code
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.cut import Cut, cut_block
from turbogen.spec.dbcf import Dbcf
from turbogen.spec.errors import RequestError, listed
from turbogen.spec.options import groups
from turbogen.spec.options.exchange import exchange_for, siso_lanes
from turbogen.spec.options.groups import DBCF_OPTIONS, OPTIONS
from turbogen.spec.options.kinds import Kind, kind_of
from turbogen.spec.options.rules import require_rules
from turbogen.spec.options.values import require_value
from turbogen.spec.words import Check


@dataclass(frozen=True, kw_only=True)
class Options(
    groups.PortOptions,
    groups.MappingOptions,
    groups.ExchangeOptions,
    groups.AlgorithmOptions,
    groups.ParallelismOptions,
    groups.CodeOptions,
    groups.CoreOptions,
):
    """Every option of a core, as an attribute. `resolve` fills in the defaults.

    The types are a turbo decoder's. The options that another kind of core lacks are None.
    """

    def __post_init__(self) -> None:
        values = self.as_dict()
        for name, value in values.items():
            if value is not None or not (OPTIONS[name].optional or name in self.kind.lacks):
                require_value(name, value)
        require_rules(values)

    @property
    def kind(self) -> Kind:
        return kind_of({"top": self.top, "code": self.code})

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in OPTIONS}

    @cached_property
    def codes(self) -> tuple[Code, ...]:
        """The turbo codes."""
        return turbo_codes(self.as_dict())

    @property
    def conv_codes(self) -> tuple[Code, ...]:
        """If the core has the code conv, each of its rates."""
        return tuple(conv_code(n, self.max_k) for n in GENERATORS if "conv" in self.code)

    @cached_property
    def all_codes(self) -> tuple[Code, ...]:
        """All that a control word can name, in the order of `code`."""
        codes = (*self.codes, *self.conv_codes)
        return tuple(sorted(codes, key=lambda code: self.code.index(code.name)))

    @property
    def llr_max(self) -> int:
        """A soft value is saturated to this size."""
        return (1 << self.llr_bits - 1) - 1

    @property
    def algorithms(self) -> str:
        """What kind of decoder the core is, in words."""
        return " and ".join(["turbo"] * bool(self.codes) + ["Viterbi"] * bool(self.conv_codes))

    @property
    def trellis(self) -> Trellis:
        """The trellis that the core's codes share. Some may leave its last parity unsent."""
        return max((code.trellis for code in self.codes), key=lambda trellis: trellis.outputs)

    @property
    def checks(self) -> tuple[Check, ...]:
        return max((code.checks for code in self.all_codes), key=len)

    def find_code(self, name: str | None = None, *, decoding: bool = True) -> Code:
        """The code called `name`, or the core's first; of conv, its first rate. An encoder has
        none for decoding."""
        if self.top == "encoder" and decoding:
            raise RequestError(
                "this core is an encoder (--top encoder), and decodes nothing; "
                "emit its decoder with --top decoder"
            )
        if self.top == "siso":
            raise RequestError(
                "this core is a SISO alone (--top siso), and has no turbo code to encode or "
                "decode; emit one with --top decoder"
            )
        for code in self.all_codes:
            if name in (None, code.name):
                return code
        does = "encodes" if self.top == "encoder" else "decodes"
        raise RequestError(f"this core has no code {name!r}; it {does} {listed(self.code, 'and')}")

    @property
    def lanes(self) -> int:
        """Values that one SISO takes, or gives, in a clock."""
        return siso_lanes(self.pt, self.schedule)

    @property
    def phases(self) -> int:
        """Blocks whose half-iterations run at once, by turns from clock to clock."""
        return self.bip if self.bip_turns == "blocks" else 1

    @property
    def pieces(self) -> int:
        """Pieces of a segment, which take turns in a phase."""
        return self.bip // self.phases

    @property
    def unload_steps(self) -> int:
        """Message bits read out in a clock: a beat's worth, unless even two iterations give fewer.

        A beat of a-posteriori values has as many bytes, so that it keeps the pace of the bits.
        """
        return self.pt * max(1, min(8 * self.bits_bytes // self.pt, self.ps // 4))

    @property
    def inline(self) -> bool:
        return self.framing == "inline"

    @property
    def soft_bytes(self) -> int | None:
        return self.unload_steps if self.soft_output else None

    @cached_property
    def exchange(self) -> str | None:
        """What serves a code with contention: "dbcf", "two-stage", or nothing for one lane."""
        return exchange_for(self.as_dict())

    @property
    def dbcf(self) -> Dbcf | None:
        """The DBCF, if the core has one."""
        sizes = [getattr(self, name) for name in DBCF_OPTIONS]
        return None if None in sizes else Dbcf(self.ps * self.lanes, *sizes)

    def cut(self, k: int, code: Code | None = None) -> Cut:
        """How a block of `code`, or of the core's first, is divided."""
        pad = (code or self.all_codes[0]).padded
        division = {name: getattr(self, name) for name in ("ps", "window", "min_piece")}
        return cut_block(k, lanes=self.lanes, bip=self.pieces, pad=pad, **division)

    @cached_property
    def most_sisos(self) -> int:
        """The most SISOs that any block uses."""
        return max((self.cut(k, c).segments for c in self.codes for k in c.sizes), default=1)
