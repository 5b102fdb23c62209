"""The command as a child process, one for each Python process.

Go's runtime does not survive a fork, so it must not be loaded into Python. internal/session/serve.go is the other end.
"""
from __future__ import annotations

import atexit
import collections
import json
import os
import struct
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

COMMAND = Path(__file__).parent / "bin" / ("enhance.exe" if sys.platform == "win32" else "enhance")
PREFIX = struct.Struct("<QQ")  # bytes of JSON, and float32 values after them


class Error(ValueError):
    """The options or the samples were refused."""


class Child:
    """A running command. Threads may share it, and take turns."""

    def __init__(self) -> None:
        # In a session of its own, Ctrl-C reaches only Python. The child ends when its input does.
        self._process = subprocess.Popen(
            [COMMAND, "serve"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, start_new_session=True)
        self._requests: Any = self._process.stdin
        self._responses: Any = self._process.stdout
        self._lock = threading.Lock()
        self._usable = True
        # Handles to close with the next call. A finalizer may add one in the middle of a call.
        self.abandoned: collections.deque[int] = collections.deque()

    def alive(self) -> bool:
        return self._usable and self._process.poll() is None

    def call(self, request: dict[str, Any], samples: NDArray[np.float32]) -> NDArray[np.float32]:
        """Send a request, and return the output as frames by values."""
        if not self._usable:
            raise ChildProcessError("the stream's process has ended, or belongs to the parent of this one: open a new stream")
        with self._lock:
            closing = [self.abandoned.popleft() for _ in range(len(self.abandoned))]
            text = json.dumps({**request, "close": request.get("close", []) + closing}, allow_nan=False).encode()
            try:
                response, values = self._exchange(text, samples)
            except BaseException:  # an interrupt too: half a message would put both ends out of step
                self.stop()
                raise
        if response.get("not_found"):
            raise FileNotFoundError(response["error"])
        if "error" in response:
            raise Error(response["error"])
        return values.reshape(-1, response["dim"])

    def _exchange(self, text: bytes, samples: NDArray[np.float32]) -> tuple[dict[str, Any], NDArray[np.float32]]:
        self._write(memoryview(PREFIX.pack(len(text), len(samples)) + text))
        self._write(np.ascontiguousarray(samples, "<f4").view(np.uint8).data)
        text_bytes, count = PREFIX.unpack(self._read(PREFIX.size))
        response = json.loads(self._read(text_bytes))
        return response, np.frombuffer(self._read(4 * count), "<f4")

    def _write(self, data: memoryview) -> None:
        while data:
            data = data[self._requests.write(data):]

    def _read(self, size: int) -> bytearray:
        data = bytearray(size)
        rest = memoryview(data)
        while rest:
            count = self._responses.readinto(rest)
            if not count:
                raise ChildProcessError(f"enhance ended unexpectedly, with status {self._process.wait()}")
            rest = rest[count:]
        return data

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self.disown()

    def disown(self) -> None:
        """Let go of the process without touching it, as a forked child must."""
        self._usable = False
        self._requests.close()
        self._responses.close()
        self._process.returncode = self._process.returncode or 0  # so that Popen neither waits nor warns


_current: Child | None = None
_starting = threading.Lock()


def current() -> Child:
    """Return this process's child, which starts on first use and again if it has ended."""
    global _current
    with _starting:
        if _current is not None and not _current.alive():
            _current.disown()
            _current = None
        if _current is None:
            _current = Child()
        return _current


def _forget_after_fork() -> None:
    global _current, _starting
    _starting = threading.Lock()
    if _current is not None:
        _current.disown()
    _current = None


@atexit.register
def _stop() -> None:
    if _current is not None:
        _current.stop()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)
