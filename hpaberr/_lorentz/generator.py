"""The generator G of a boost in harmonic space. See docs/routes.md."""

import numpy as np

from .._types import Array


def generator(l: Array, spin: int, weight: float) -> Array:
    """The factors of G that do not depend on m: for a_{l−1}, a_l and a_{l+1}."""
    l = l.astype(np.float64)

    def h(l: Array) -> Array:
        safe = np.maximum(l, abs(spin) + 1)
        return (l > abs(spin)) * np.sqrt((1 - (spin / safe) ** 2) / (4 * safe**2 - 1))

    exists = l >= abs(spin)
    same = (1 - weight) * spin / np.maximum(l * (l + 1), 1)
    return exists * np.array([(l - 1 + weight) * h(l), same, (weight - 2 - l) * h(l + 1)])


def radius(top: int, weight: float) -> float:
    """A bound R on the size of G over the multipoles up to top."""
    return top + 1 + abs(weight - 1)
