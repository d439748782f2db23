"""Numbers laid out so that deflate finds their repeats."""

import numpy as np


def byte_planes(words: np.ndarray) -> np.ndarray:
    """Of flat uint32: every lowest byte, then every second byte, and so on, on (4, word)."""
    planes = np.empty((4, len(words)), np.uint8)
    for number, plane in enumerate(planes):
        np.right_shift(words, 8 * number, out=plane, casting="unsafe")
    return planes
