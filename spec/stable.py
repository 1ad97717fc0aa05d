"""The early-stopping rule `stable`: hard-decision-aided (HDA), with a least |LLR|.

Unchanged decisions alone prove little: those of an erased block never change. So the least
a-posteriori magnitude in the block must also reach a threshold. At high code rates a right block's
magnitudes stay small, so a lower threshold serves once the decisions have stood for longer.
"""

# The half-iterations in a row that must repeat the decisions, for the upper and lower threshold.
REPEATS = (1, 3)


def thresholds(stable_min: int | None) -> tuple[int, ...]:
    """The upper and the lower threshold, or none if any magnitude will do."""
    return (stable_min, max(1, stable_min // 4)) if stable_min else ()
