"""What decode says of a file that decodes only under another reading than its flags give."""

from collections.abc import Mapping, Sequence

from turbogen.gen.commands.reports.report import warn
from turbogen.gen.link.readings import BYTE_MIDDLE, Reading
from turbogen.spec.errors import RequestError, listed


def accept_reading(
    found: Reading,
    given: Reading,
    flags: Mapping[str, object],
    origins: Sequence[str],
    form: str,
    subtracted: int,
) -> None:
    """Warn of `found`, or refuse it if it contradicts the file's form or one of the `flags`.

    The file's reader has already `subtracted` so much from its values.
    """
    changes = {}
    if found.wrapped:
        changes["--format"] = "i8" if form == "u8" else "u8"
    if found.negated != given.negated:
        changes["--positive-is"] = "0" if found.negated else "1"
    if found.planes != given.planes:
        changes["--layout"] = "flat" if flags.get("--layout") == "planar" else "planar"
    if found.randomiser != given.randomiser:
        changes["--randomiser"] = found.randomiser
    if "--sync" in flags:
        changes.pop("--positive-is", None)
    needs = [f"{flag} {value}" for flag, value in changes.items()]
    if found.wrapped and form not in ("i8", "u8"):
        needs[0] = f"its bytes saved raw and read as --format u8 (around {BYTE_MIDDLE}) or i8"
    if found.middles:
        middle = subtracted + max(found.middles, key=abs)
        needs.insert(0, f"its middle, about {middle:.3g}, subtracted")
    if found.opposite is not None:
        turn = (
            f"transmission {found.opposite + 1}" if len(origins) == 1 else origins[found.opposite]
        )
        needs.append(f"the other --positive-is for {turn}")
        changes["--positive-is"] = ""
    text = f"the data in {listed(origins, 'and')} decodes only with {listed(needs, 'and')}"
    if found.wrapped or found.has_odd_middle or changes.keys() & flags.keys():
        raise RequestError(text)
    warn(f"{text}, and is read so")
