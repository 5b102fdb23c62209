"""Take noise out of speech, so that recognizers make fewer errors.

    cleaned = vts_enhance.clean(samples, 16000)
    features = vts_enhance.features(samples, 16000, preset="whisper")

Samples are floats in [-1, 1] or int16. Options are the command's flags, with _ for -, `for_` for --for and
`out_rate` for --rate. All calls work in threads and in forked workers.
"""
from __future__ import annotations

import itertools
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _child
from ._child import Error

__all__ = ["Error", "Stream", "clean", "features"]

_FULL_SCALE = 32768
_MAX_CHANNELS = 256
_NO_SAMPLES = np.zeros(0, np.float32)
_handles = itertools.count(1)


def clean(samples: ArrayLike, rate: int, *, mono: bool = False, **options: Any) -> NDArray[Any]:
    """Return the samples with less noise, in the same type, shape and timing.

    Of two axes, the shorter is the channels. Each is cleaned on its own, or with `mono` their mean.
    """
    array = np.asarray(samples)
    channels = _channels(array)
    if mono:
        channels = channels.mean(axis=0, keepdims=True)
    cleaned = np.stack([_whole(channel, rate, "audio", options)[:, 0] for channel in channels])
    if mono or array.ndim == 1:
        return _as_type(cleaned[0], array.dtype)
    return _as_type(cleaned if _channels_come_first(array) else cleaned.T, array.dtype)


def features(samples: ArrayLike, rate: int, *, channel: int | None = None, **options: Any) -> NDArray[np.float32]:
    """Return enhanced features, as frames by values. Audio of several channels needs `channel`."""
    channels = _channels(np.asarray(samples))
    if channel is None and len(channels) > 1:
        raise Error(f"the audio has {len(channels)} channels: choose one with channel=")
    if not 0 <= (channel or 0) < len(channels):
        raise Error(f"there is no channel {channel}: the audio has {len(channels)}, counted from 0")
    return _whole(channels[channel or 0], rate, "features", options)


class Stream:
    """One channel as it arrives. The first output comes within a second, and then at most 100 ms behind.

    It gives audio in the type of the last write or, with `output="features"` or a `preset`, frames by values.
    A stream belongs to the process that opened it.
    """

    def __init__(self, rate: int, *, output: str | None = None, **options: Any) -> None:
        self._handle = 0
        self._output = output or ("features" if options.get("preset") or options.get("config") else "audio")
        self._type: np.dtype[Any] = np.dtype(np.float32)
        self._child = _child.current()
        request = _opening(rate, self._output, {**options, "stream": True})
        self._child.call(request, _NO_SAMPLES)
        self._handle = request["handle"]

    def write(self, samples: ArrayLike) -> NDArray[Any]:
        """Take any number of samples, and return the output that is ready."""
        array = np.asarray(samples)
        if array.ndim == 2 and 1 in array.shape:
            array = array.reshape(-1)
        if array.ndim != 1:
            raise Error(f"a stream takes one channel, not an array of shape {array.shape}")
        floats = _floats(array)
        self._type = array.dtype
        return self._call(floats, flush=False)

    def flush(self) -> NDArray[Any]:
        """End an utterance, and return the rest of its output. The next starts in the same noise."""
        return self._call(_NO_SAMPLES, flush=True)

    def close(self) -> None:
        if self._handle:
            self._child.abandoned.append(self._handle)
        self._handle = 0

    def _call(self, samples: NDArray[np.float32], flush: bool) -> NDArray[Any]:
        values = self._child.call({"handle": self._handle, "flush": flush}, samples)
        return _as_type(values[:, 0], self._type) if self._output == "audio" else values

    def __enter__(self) -> Stream:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()


def _whole(samples: NDArray[np.float32], rate: int, output: str, options: dict[str, Any]) -> NDArray[np.float32]:
    request = _opening(rate, output, options)
    return _child.current().call({**request, "flush": True, "close": [request["handle"]]}, samples)


def _opening(rate: int, output: str, options: dict[str, Any]) -> dict[str, Any]:
    """Return the request that opens a session."""
    given = {name.rstrip("_"): _plain(name, value) for name, value in options.items() if value is not None}
    if not 0 < rate < 2 ** 31 or rate != int(rate):
        raise Error(f"{rate} Hz is no sample rate")
    return {"handle": next(_handles), "rate": int(rate), "options": {**given, "output": output}}


def _plain(name: str, value: Any) -> Any:
    """Return an option for JSON. Paths become absolute, since the child does not follow os.chdir."""
    if name in ("model", "config") or name == "noise" and value not in ("quietest", "edges"):
        return os.path.abspath(os.fsdecode(value))
    return value.item() if isinstance(value, np.generic) else value


def _floats(array: NDArray[Any]) -> NDArray[np.float32]:
    if array.dtype.kind == "i" and array.dtype.itemsize == 2:
        return array.astype(np.float32) / np.float32(_FULL_SCALE)
    if array.dtype.kind != "f":
        raise TypeError(f"samples are floats in [-1, 1] or int16, not {array.dtype}")
    return array.astype(np.float32, copy=False)


def _as_type(samples: NDArray[np.float32], dtype: np.dtype[Any]) -> NDArray[Any]:
    if dtype.kind == "i":
        samples = np.clip(np.rint(samples * _FULL_SCALE), -_FULL_SCALE, _FULL_SCALE - 1)
    return np.ascontiguousarray(samples, dtype)


def _channels_come_first(array: NDArray[Any]) -> bool:
    rows, columns = array.shape
    return bool(0 < rows < columns or columns == 0)


def _channels(array: NDArray[Any]) -> NDArray[np.float32]:
    """Return channels by samples."""
    if array.ndim not in (1, 2):
        raise Error(f"audio has one axis or two, not the shape {array.shape}")
    floats = _floats(array)
    if array.ndim == 1:
        return floats[None]
    channels = floats if _channels_come_first(array) else floats.T
    if not 1 <= len(channels) <= _MAX_CHANNELS:
        raise Error(f"audio has 1 to {_MAX_CHANNELS} channels, not the shape {array.shape}")
    return channels
