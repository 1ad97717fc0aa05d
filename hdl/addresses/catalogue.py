"""The address generator of every interleaver."""

from collections.abc import Iterable
from typing import TypeVar

from turbogen.hdl.addresses.ccsds import CcsdsAddresses
from turbogen.hdl.addresses.cdma2000 import Cdma2000Addresses
from turbogen.hdl.addresses.double_prime import DoublePrimeAddresses
from turbogen.hdl.addresses.generator import PlaceGenerator, TargetGenerator
from turbogen.hdl.addresses.qpp import QppAddresses
from turbogen.hdl.addresses.table import TableAddresses
from turbogen.hdl.addresses.umts.generator import UmtsAddresses
from turbogen.spec.codes.ccsds import CcsdsInterleaver
from turbogen.spec.codes.cdma2000 import Cdma2000Interleaver
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.ibp import DoublePrime
from turbogen.spec.codes.lte import Qpp
from turbogen.spec.codes.permutation import Table
from turbogen.spec.codes.umts import UmtsInterleaver
from turbogen.spec.errors import RequestError

ADDRESS_GENERATORS: dict[type, type[PlaceGenerator | TargetGenerator]] = {
    Qpp: QppAddresses,
    DoublePrime: DoublePrimeAddresses,
    UmtsInterleaver: UmtsAddresses,
    Cdma2000Interleaver: Cdma2000Addresses,
    CcsdsInterleaver: CcsdsAddresses,
    Table: TableAddresses,
}

_Kind = TypeVar("_Kind", PlaceGenerator, TargetGenerator)


def generator_for(code: Code, kind: type[_Kind]) -> type[_Kind]:
    """The code's generator. Its `contention_free` and `one_lane` decide which `kind` it needs."""
    found = ADDRESS_GENERATORS.get(law := type(code.interleaver))
    if found is None or not issubclass(found, kind):
        raise RequestError(
            f"the code {code.name} has no address generator: ADDRESS_GENERATORS needs a "
            f"{kind.__name__} for the interleaver {law.__name__}"
        )
    return found


def require_generators(codes: Iterable[Code]) -> None:
    for code in codes:
        if code.contention_free or code.one_lane:
            generator_for(code, PlaceGenerator)
        else:
            generator_for(code, TargetGenerator)
