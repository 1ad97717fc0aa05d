"""The arrays that pass between the model's parts. Each has one row a block."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]  # one bit an element
SoftBytes = NDArray[np.int8]  # soft values as the port takes them; positive means 1
Floats = NDArray[np.floating[Any]]  # soft values in any unit; positive means 1
