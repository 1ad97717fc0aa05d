"""Lists and ranges of numbers, as flags give them."""

from decimal import Decimal, DecimalException

from turbogen.spec.errors import RequestError

_MOST_VALUES = 10_000


def parse_numbers(flag: str, text: str) -> list[float]:
    """A comma list of numbers and inclusive ranges, START:STEP:STOP or START:STOP. No repeats."""
    numbers: list[float] = []
    for item in text.split(","):
        try:
            numbers += _expand(f"{flag} {item}", item)
        except DecimalException:
            raise RequestError(
                f"{flag} {text} must be a number, START:STEP:STOP, or a comma list of those"
            ) from None
    return list(dict.fromkeys(numbers))


def parse_integers(flag: str, text: str) -> list[int]:
    numbers = parse_numbers(flag, text)
    if not all(number.is_integer() for number in numbers):
        raise RequestError(f"{flag} {text} must hold whole numbers")
    return [int(number) for number in numbers]


def _expand(subject: str, item: str) -> list[float]:
    # Decimals, so that 0:0.1:0.3 ends at 0.3 exactly.
    parts = [Decimal(part) for part in item.split(":")]
    if len(parts) > 3 or not all(part.is_finite() for part in parts):
        raise DecimalException
    start, step, stop = parts[0], parts[1] if len(parts) == 3 else 1, parts[-1]
    if not step or (stop - start) / step < 0:
        raise RequestError(f"{subject} holds no value; a range is START:STEP:STOP")
    if (stop - start) / step >= _MOST_VALUES:
        raise RequestError(f"{subject} holds more than {_MOST_VALUES} values")
    return [float(start + n * step) for n in range(int((stop - start) / step) + 1)]
