"""Samples as callers hold them, and as the child takes them: channels of float32 in [-1, 1]."""
from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._child import Error

MAX_CHANNELS = 256
# The zero and the full scale of integers, by their kind and bytes, as soundfile and SciPy read them.
# int64 is what a list of Python's numbers becomes, and has no scale.
_SCALES = {("u", 1): (2 ** 7, 2 ** 7), ("i", 1): (0, 2 ** 7), ("i", 2): (0, 2 ** 15), ("i", 4): (0, 2 ** 31)}


def to_floats(array: NDArray[Any]) -> NDArray[np.float32]:
    if array.dtype.kind == "f":
        return array.astype(np.float32, copy=False)
    if (array.dtype.kind, array.dtype.itemsize) not in _SCALES:
        raise TypeError(f"samples are floats in [-1, 1], or int16, int32, int8 or uint8 at full scale, not {array.dtype}")
    zero, scale = _SCALES[array.dtype.kind, array.dtype.itemsize]
    floats = array.astype(np.float32)
    floats -= zero
    floats /= scale
    return floats


def to_type(samples: NDArray[np.float32], dtype: np.dtype[Any]) -> NDArray[Any]:
    if dtype.kind == "f":
        return np.ascontiguousarray(samples, dtype)
    zero, scale = _SCALES[dtype.kind, dtype.itemsize]
    exact = np.promote_types(dtype, np.float32)  # float32 cannot hold the largest int32
    steps = np.rint(samples.astype(exact) * scale)
    return np.ascontiguousarray(np.clip(steps, -scale, scale - 1) + zero, dtype)


def warn_of_scale(array: NDArray[Any]) -> None:
    """Warn of int32 that holds 16-bit values, as astype makes it. At full scale they are all but silence."""
    if array.dtype.kind == "i" and array.dtype.itemsize == 4 and array.any() and -2 ** 15 <= array.min() and array.max() < 2 ** 15:
        warnings.warn("int32 samples are taken at a full scale of 2**31, and these fit in 16 bits: give them as int16", stacklevel=4)


def channels_come_first(array: NDArray[Any]) -> bool:
    rows, columns = array.shape
    return bool(0 < rows < columns or columns == 0)


def to_channels(array: NDArray[Any]) -> NDArray[np.float32]:
    """Return channels by samples."""
    floats = to_floats(array)
    if array.ndim not in (1, 2):
        raise Error(f"audio has one axis or two, not the shape {array.shape}")
    if array.ndim == 1:
        return floats[None]
    channels = floats if channels_come_first(array) else floats.T
    if not 1 <= len(channels) <= MAX_CHANNELS:
        raise Error(f"audio has 1 to {MAX_CHANNELS} channels, not the shape {array.shape}")
    return channels
