"""The layouts of blocks in a matrix, and the message for a matrix that fits none."""

from collections.abc import Iterable
from typing import NamedTuple

from turbogen.gen.files.matrix import Matrix
from turbogen.gen.files.text.matrix import NARROWEST_WRAP
from turbogen.spec.errors import RequestError, listed

LAYOUTS = {
    "flat": "blocks end to end, line after line",
    "rows": "one row a block",
    "columns": "one column a block",
    "stream-columns": "the columns d0, d1, d2",
    "stream-rows": "the rows d0, d1, d2",
    "planar": "all of a block's d0, then its d1, then its d2",
}

_MOST_SUGGESTIONS = 3
_PAIRS = (("i", "q"), ("re", "im"), ("real", "imag"))


class BlockShape(NamedTuple):
    """The shape of a block: `length` values, of `streams` multiplexed streams."""

    name: str
    length: int
    streams: int = 1


class Blocks(NamedTuple):
    """A matrix whose values, row by row, are blocks end to end."""

    matrix: Matrix
    planes: int = 1  # above 1, a block holds so many streams, one after another


def find_blocks(
    matrix: Matrix,
    shape: BlockShape,
    layout: str | None,
    origin: str,
    unit: str,
    others: Iterable[tuple[int, BlockShape]],
) -> Blocks:
    """The blocks in this layout, or in the only one that fits. `others` gives the other K."""
    dimensions = matrix.size if matrix.is_flat else f"{matrix.rows} rows of {matrix.columns}"
    held = f"{origin} holds {dimensions} {unit}"
    if layout in ("stream-columns", "stream-rows", "planar") and shape.streams == 1:
        raise RequestError(
            f"--layout {layout} needs the soft values of whole, unpunctured codewords"
        )
    streams = tuple(f"d{n}" for n in range(shape.streams))
    if matrix.names != streams and sorted(matrix.names) == list(streams):
        raise RequestError(
            f"{origin} has {', '.join(matrix.names)}; the order is {', '.join(streams)}"
        )
    names = [layout] if layout else _likely_layouts(matrix, shape)
    if matrix.names == streams and not layout and not matrix.is_flat:
        names = _stream_layouts(matrix, shape)
    if len(names) > 1:
        choices = listed(f"--layout {name} ({LAYOUTS[name]})" for name in names)
        raise RequestError(f"{held}, which can be read in two ways; give {choices}")
    if names and (blocks := _arrange(matrix, shape, names[0])):
        return blocks

    fitting = [k for k, other in others if _fits(matrix, other, layout)][::-1]
    divides = matrix.size % shape.length == 0
    if divides and not (layout or fitting) and _is_wrapped(matrix, shape):
        return Blocks(matrix)
    hints = [f"it would fit K={listed(fitting[:_MOST_SUGGESTIONS])}"] if fitting else []
    if divides:
        possible = [name for name in LAYOUTS if name != "planar" and _arrange(matrix, shape, name)]
        hints.append(f"to read it all the same, give --layout {listed(possible)}")
    else:
        hints += [_distance(matrix.size, shape.length)] * (not fitting) + [matrix.remark]
    raise RequestError(
        f"{held}, and {shape.name} has {shape.length}; {'; '.join(filter(None, hints))}"
    )


def _likely_layouts(matrix: Matrix, shape: BlockShape) -> list[str]:
    if matrix.is_flat:
        return ["flat"] if matrix.size % shape.length == 0 else []
    if matrix.columns == shape.length:
        return ["rows"]
    if matrix.names in _PAIRS:
        return []
    names = ["columns"] if matrix.rows == shape.length else []
    return names + _stream_layouts(matrix, shape)


def _stream_layouts(matrix: Matrix, shape: BlockShape) -> list[str]:
    return [name for name in ("stream-columns", "stream-rows") if _arrange(matrix, shape, name)]


def _arrange(matrix: Matrix, shape: BlockShape, layout: str) -> Blocks | None:
    length, streams = shape.length, shape.streams
    if matrix.size % length:
        return None
    match layout:
        case "flat":
            return Blocks(matrix)
        case "rows" if matrix.columns % length == 0:
            return Blocks(matrix)
        case "columns" if matrix.rows % length == 0:
            return Blocks(matrix.transposed())
        case "stream-columns" if matrix.columns == streams > 1:
            return Blocks(matrix)
        case "stream-rows" if matrix.rows == streams > 1:
            return Blocks(matrix.transposed())
        case "stream-rows" if streams > 1 and matrix.columns * streams == length:
            return Blocks(matrix, streams)
        case "planar":
            in_columns = matrix.rows == length != matrix.columns
            return Blocks(matrix.transposed() if in_columns else matrix, streams)
    return None


def _fits(matrix: Matrix, shape: BlockShape, layout: str | None) -> bool:
    return bool(_arrange(matrix, shape, layout) if layout else _likely_layouts(matrix, shape))


def _is_wrapped(matrix: Matrix, shape: BlockShape) -> bool:
    """Whether the rows can only be a long line that was broken up."""
    meaningful = matrix.rows % shape.length == 0 or matrix.rows * shape.streams == shape.length
    return matrix.from_text and matrix.columns >= NARROWEST_WRAP and not meaningful


def _distance(size: int, length: int) -> str:
    count = max(1, round(size / length))
    gap = size - count * length
    blocks = "one block" if count == 1 else f"{count} blocks"
    return f"that is {abs(gap)} too {'many' if gap > 0 else 'few'} for {blocks}"
