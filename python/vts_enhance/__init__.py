"""Take noise out of speech, so that recognizers make fewer errors.

    cleaned = vts_enhance.clean(samples, 16000)
    features = vts_enhance.features(samples, 16000, preset="whisper")

Samples are floats in [-1, 1] or integers at full scale, or the path of an audio file. Options are the command's
flags, with _ for -, `for_` for --for and `out_rate` for --rate. All calls work in threads and in forked workers.
"""
from __future__ import annotations

import importlib.metadata
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _child, _options, _samples
from ._child import Error

__all__ = ["Error", "Stream", "clean", "features"]

try:
    __version__ = importlib.metadata.version("vts-enhance")
except importlib.metadata.PackageNotFoundError:  # the folder was copied, not installed
    __version__ = "0+unknown"

_NO_SAMPLES = np.zeros(0, np.float32)


def clean(samples: ArrayLike | os.PathLike[Any], rate: int | None = None, *, mono: bool = False, **options: Any) -> NDArray[Any]:
    """Return the samples with less noise, in the same type, shape and timing.

    Of two axes, the shorter is the channels. Each is cleaned on its own, or with `mono` their mean.
    A file gives float32, as frames by channels if it has several, at `rate` or else at its own.
    """
    array, channels, own_rate = _audio(samples, rate)
    if rate is not None and own_rate != rate:
        options = {"out_rate": rate, **options}
    if mono:
        channels = channels.mean(axis=0, keepdims=True)
    cleaned = np.stack([_whole(channel, own_rate, "audio", options)[:, 0] for channel in channels])
    if mono or array.ndim == 1:
        return _samples.to_type(cleaned[0], array.dtype)
    channels_first = not isinstance(samples, _options.PATH_TYPES) and _samples.channels_come_first(array)
    return _samples.to_type(cleaned if channels_first else cleaned.T, array.dtype)


def features(
    samples: ArrayLike | os.PathLike[Any], rate: int | None = None, *, channel: int | None = None, **options: Any,
) -> NDArray[np.float32]:
    """Return enhanced features, as frames by values. Audio of several channels needs `channel`. A file needs no rate."""
    _, channels, own_rate = _audio(samples, rate)
    if channel is None and len(channels) > 1:
        raise Error(f"the audio has {len(channels)} channels: choose one with channel=")
    if channel and not hasattr(channel, "__index__"):
        raise _child.WrongType(f"channel is a whole number, not {type(channel).__name__}")
    if not 0 <= (channel or 0) < len(channels):
        raise Error(f"there is no channel {channel}: the audio has {len(channels)}, counted from 0")
    return _whole(channels[channel or 0], own_rate, "features", options)


class Stream:
    """One channel as it arrives. The first output comes within a second, and then at most 100 ms behind.

    It gives audio in the type of the last write or, with `output="features"` or a `preset`, frames by values.
    A stream belongs to the process that opened it.
    """

    def __init__(self, rate: int, *, output: str | None = None, **options: Any) -> None:
        self._handle = 0
        self._output = output or ("features" if options.get("preset") or options.get("config") else "audio")
        self._type: np.dtype[Any] = np.dtype(np.float32)
        request = _options.opening(rate, self._output, {**options, "stream": True})
        self._child = _child.call(request, _NO_SAMPLES).child
        self._handle = request["handle"]

    def write(self, samples: ArrayLike) -> NDArray[Any]:
        """Take any number of samples, and return the output that is ready."""
        array = np.asarray(samples)
        if array.ndim == 2 and 1 in array.shape:
            array = array.reshape(-1)
        if array.ndim != 1:
            raise Error(f"a stream takes one channel, not an array of shape {array.shape}")
        floats = _samples.to_floats(array)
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
        values = self._child.call({"handle": self._handle, "flush": flush}, samples).values
        return _samples.to_type(values[:, 0], self._type) if self._output == "audio" else values

    def __enter__(self) -> Stream:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()


def _audio(samples: Any, rate: int | None) -> tuple[NDArray[Any], NDArray[np.float32], int]:
    """Return an array or a file as an array, as channels by samples, and the rate of those."""
    if not isinstance(samples, _options.PATH_TYPES):
        array = np.asarray(samples)
        _samples.warn_of_scale(array)
        return array, _samples.to_channels(array), _options.checked_rate(rate)
    if isinstance(samples, bytes) and b"\0" in samples:
        raise TypeError("samples are an array or a path, not the bytes of audio: np.frombuffer takes raw ones")
    if rate is not None:
        _options.checked_rate(rate)
    frames, own_rate, _ = _child.call({"read": _options.full_path(samples)}, _NO_SAMPLES)
    return frames[:, 0] if frames.shape[1] == 1 else frames, frames.T, own_rate


def _whole(samples: NDArray[np.float32], rate: int, output: str, options: dict[str, Any]) -> NDArray[np.float32]:
    request = _options.opening(rate, output, options)
    return _child.call({**request, "flush": True, "close": [request["handle"]]}, samples).values
