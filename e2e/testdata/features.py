"""Enhanced features as a NumPy array, through the C library.

    go build -buildmode=c-shared -o libenhance.so ./capi
    python3 features.py ./libenhance.so noisy.wav features.npy
"""
import ctypes
import json
import sys
from ctypes import c_char_p, c_int64

import numpy as np
import soundfile


def load(path: str) -> ctypes.CDLL:
    library = ctypes.CDLL(path)
    floats = np.ctypeslib.ndpointer(np.float32, ndim=1, flags="C")
    for name, arguments in {
        "open": [c_char_p, c_int64, c_char_p],
        "dim": [c_int64],
        "write": [c_int64, floats, c_int64, c_char_p],
        "flush": [c_int64, c_char_p],
        "read": [c_int64, floats, c_int64],
        "close": [c_int64],
    }.items():
        call = getattr(library, "enhance_" + name)
        call.argtypes, call.restype = arguments, c_int64
    return library


def features(library: ctypes.CDLL, samples: np.ndarray, rate: int, **options: object) -> np.ndarray:
    """Return frames by features for one channel of samples in [-1, 1]."""
    error = ctypes.create_string_buffer(512)

    def checked(result: int) -> int:
        if result < 0:
            raise ValueError(error.value.decode(errors="replace"))
        return result

    handle = checked(library.enhance_open(json.dumps(options).encode(), rate, error))
    try:
        checked(library.enhance_write(handle, np.ascontiguousarray(samples, np.float32), len(samples), error))
        values = np.empty(checked(library.enhance_flush(handle, error)), np.float32)
        library.enhance_read(handle, values, len(values))
        return values.reshape(-1, library.enhance_dim(handle))
    finally:
        library.enhance_close(handle)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    audio, sample_rate = soundfile.read(sys.argv[2], dtype="float32", always_2d=True)
    matrix = features(load(sys.argv[1]), audio[:, 0], sample_rate, preset="fbank80")
    np.save(sys.argv[3], matrix)
    print(matrix.shape)
