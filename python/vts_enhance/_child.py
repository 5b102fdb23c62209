"""The command as a child process, one for each Python process.

Go's runtime does not survive a fork, so it must not be loaded into Python. internal/session/serve.go is the other end.
"""
from __future__ import annotations

import atexit
import collections
import contextlib
import json
import os
import struct
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

COMMAND = Path(__file__).parent / "bin" / ("enhance.exe" if sys.platform == "win32" else "enhance")
PREFIX = struct.Struct("<QQ")  # bytes of JSON, and float32 values after them
_ENDED = "the stream's process has ended, or belongs to the parent of this one: open a new stream"
_KINDS = {"string": "a str", "boolean": "True or False", "integer": "an int", "natural": "an int from 0", "number": "a number"}


class Error(ValueError):
    """The options or the samples were refused."""


class WrongType(Error, TypeError):
    """An argument is of a type that it cannot have."""


class Ended(ChildProcessError):
    """The child had ended before a request was sent, so another may take that."""


class Child:
    """A running command. Threads may share it, and take turns."""

    def __init__(self) -> None:
        # In a session of its own, Ctrl-C reaches only Python. The child ends when its input does.
        self._process = subprocess.Popen(
            [COMMAND, "serve"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, start_new_session=True)
        self._requests: Any = self._process.stdin
        self._responses: Any = self._process.stdout
        self._lock = threading.Lock()  # whoever holds it may use the pipes, or close them
        self._usable = True
        # Handles to close with the next call. A finalizer may add one in the middle of a call.
        self.abandoned: collections.deque[int] = collections.deque()

    def alive(self) -> bool:
        return self._usable and self._process.poll() is None

    def call(self, request: dict[str, Any], samples: NDArray[np.float32]) -> Answer:
        """Send a request, and return the output."""
        if not self._usable:  # after a fork, the lock may be held by a thread that is not there
            raise Ended(_ENDED)
        with self._lock:
            if not self.alive():
                self._stop()
                raise Ended(_ENDED)
            closing = [self.abandoned.popleft() for _ in range(len(self.abandoned))]
            text = json.dumps({**request, "close": request.get("close", []) + closing}).encode()
            try:
                response, values = self._exchange(text, samples)
            except BaseException:  # an interrupt too: half a message would put both ends out of step
                self._stop()
                raise
        if "error" in response:
            raise _exception(response, request)
        return Answer(values.reshape(-1, response["dim"]), response.get("rate", 0), self)

    def _exchange(self, text: bytes, samples: NDArray[np.float32]) -> tuple[dict[str, Any], NDArray[np.float32]]:
        with contextlib.suppress(BrokenPipeError):  # reading tells how the child ended
            self._write(memoryview(PREFIX.pack(len(text), len(samples)) + text))
            self._write(np.ascontiguousarray(samples, "<f4").view(np.uint8).data)
        text_bytes, count = PREFIX.unpack(self._read(PREFIX.size))
        response = json.loads(self._read(text_bytes))
        values = np.frombuffer(self._read(4 * count), "<f4")
        self._read(1)  # the child has given its memory back
        return response, values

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

    def _stop(self) -> None:
        self._usable = False
        self._process.kill()
        self._process.wait()
        self.disown()

    def retire(self) -> None:
        """End the process. A thread that is in a call finds that out, and closes the pipes itself."""
        self._process.kill()
        if self._lock.acquire(blocking=False):
            try:
                self._stop()
            finally:
                self._lock.release()

    def disown(self) -> None:
        """Let go of the process without touching it, as a forked child must."""
        self._usable = False
        self._requests.close()
        self._responses.close()
        self._process.returncode = self._process.returncode or 0  # so that Popen neither waits nor warns


class Answer(NamedTuple):
    values: NDArray[np.float32]  # frames by values
    rate: int  # of a file that was read
    child: Child


def _exception(response: dict[str, Any], request: dict[str, Any]) -> Exception:
    """Return the child's refusal in Python's terms."""
    if response.get("not_found"):
        return FileNotFoundError(response["error"])
    if "option" not in response:
        return Error(response["error"])
    name, kind = response["option"]["name"], response["option"]["kind"]
    if not kind:
        return WrongType(f"unexpected keyword argument {name!r}")
    keyword = "for_" if name == "for" else name
    return WrongType(f"{keyword} must be {_KINDS[kind]}, not {request['options'].get(name)!r}")


_current: Child | None = None
_starting = threading.Lock()


def current() -> Child:
    """Return this process's child, which starts on first use and again if it has ended."""
    global _current
    with _starting:
        if _current is not None and not _current.alive():
            _current.retire()
            _current = None
        if _current is None:
            _current = Child()
        return _current


def call(request: dict[str, Any], samples: NDArray[np.float32]) -> Answer:
    """Send a request that any child can take. If one ends while this thread waits its turn, the next gets it."""
    tries = 100  # each is another thread's interrupt; a command that cannot start must not be tried for ever
    for _ in range(tries):
        with contextlib.suppress(Ended):
            return current().call(request, samples)
    raise ChildProcessError(f"{COMMAND} ends as soon as it starts")


def _forget_after_fork() -> None:
    global _current, _starting
    _starting = threading.Lock()
    if _current is not None:
        _current.disown()
    _current = None


@atexit.register
def _stop() -> None:
    if _current is not None:
        _current.retire()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)
