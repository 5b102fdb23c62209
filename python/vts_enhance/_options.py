"""Keyword arguments as the child takes them: JSON."""
from __future__ import annotations

import itertools
import math
import numbers
import os
from typing import Any

import numpy as np

from ._child import Error, WrongType

PATH_TYPES = (str, bytes, os.PathLike)
# What True and False stand for, in the options that take words.
_SWITCHES = {"dereverb": {True: "on", False: "off"}, "fill": {True: "auto", False: "off"}}
_handles = itertools.count(1)


def opening(rate: Any, output: str, options: dict[str, Any]) -> dict[str, Any]:
    """Return the request that opens a session."""
    given = {name.rstrip("_"): _plain(name, value) for name, value in options.items() if value is not None}
    return {"handle": next(_handles), "rate": checked_rate(rate), "options": {**given, "output": output}}


def checked_rate(rate: Any) -> int:
    if isinstance(rate, PATH_TYPES):
        raise WrongType(f"rate is a number of Hz, not {rate!r}; the command writes files: enhance clean IN OUT")
    if rate is None:
        raise WrongType("samples need their rate, in Hz")
    if not isinstance(np.asarray(rate).tolist(), numbers.Number):  # a scalar of NumPy or PyTorch is a number too
        raise WrongType(f"rate is a number of Hz, not {type(rate).__name__}")
    if not 0 < rate < 2 ** 31 or rate != int(rate):
        raise Error(f"{rate} Hz is no sample rate")
    return int(rate)


def full_path(path: Any) -> str:
    """Return a path from the root, since the child does not follow os.chdir."""
    return os.path.abspath(os.path.expanduser(os.fsdecode(path)))


def _plain(name: str, value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if name in ("model", "config", "noise"):
        if not isinstance(value, PATH_TYPES):
            raise WrongType(f"{name} must be a path, not {type(value).__name__}")
        return value if name == "noise" and value in ("quietest", "edges") else full_path(value)
    if isinstance(value, bool):
        return _SWITCHES.get(name, {}).get(value, value)
    if isinstance(value, numbers.Real):
        return _number(name, value)
    if not isinstance(value, str):
        raise WrongType(f"{name} cannot be {type(value).__name__}: options are strings, numbers, True or False")
    return value


def _number(name: str, value: Any) -> float:
    """Return a whole number as an int, so that 16e3 serves for a rate."""
    if not isinstance(value, int) and not math.isfinite(value):
        raise Error(f"{name} must be a finite number, not {value}")
    return int(value) if value == int(value) else float(value)
