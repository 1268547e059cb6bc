"""The mathematics: NumPy arrays in, NumPy arrays out, no I/O.

Shapes use N for agents, E for directed links, m for output channels and q for the size of the
internal model.
"""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, Any]"
Matrices: TypeAlias = "tuple[Array, Array, Array]"  # A, B and C of a linear system
Index: TypeAlias = "int | slice | np.ndarray[Any, Any]"


def either(first: "Array | None", second: "Array | None") -> "Array | None":
    """Join two masks, where None stands for nobody."""
    return first if second is None else second if first is None else first | second
