"""Arithmetic on vectors that allocates nothing."""

import numpy as np

from clgpn.compiled.jit import inlined


@inlined
def dot(left: np.ndarray, right: np.ndarray) -> float:
    result = 0.0
    for i in range(len(left)):
        result += left[i] * right[i]
    return result


@inlined
def add(result: np.ndarray, left: np.ndarray, factor: float, right: np.ndarray) -> None:
    """Set ``result`` to ``left + factor * right``."""
    for i in range(len(result)):
        result[i] = left[i] + factor * right[i]


@inlined
def add_product(result: np.ndarray, scale: float, vector: np.ndarray, matrix: np.ndarray) -> None:
    """Add ``scale * vector @ matrix`` to ``result``, four rows at a time."""
    whole = len(vector) // 4 * 4
    for i in range(0, whole, 4):
        a, b, c, d = vector[i], vector[i + 1], vector[i + 2], vector[i + 3]
        for j in range(len(result)):
            pair = a * matrix[i, j] + b * matrix[i + 1, j]
            result[j] += scale * (pair + (c * matrix[i + 2, j] + d * matrix[i + 3, j]))
    for i in range(whole, len(vector)):
        add(result, result, scale * vector[i], matrix[i])


@inlined
def copy(result: np.ndarray, source: np.ndarray) -> None:
    for i in range(len(result)):
        result[i] = source[i]


@inlined
def clear(array: np.ndarray) -> None:
    for i in range(array.size):
        array.flat[i] = 0.0
