"""Networks are trained in a child process that can only see the CPU.

Starting JAX here would claim a GPU's memory, and make it unsafe for the caller to fork. The child
also has a worker's fixed settings, so the caller's own do not change a result.
"""

import atexit
import contextlib
import hashlib
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from jaxlarva.launch.hardware import Hardware
from jaxlarva.launch.local import apart_from_console, awaited
from jaxlarva.sensitivity.network import Network

_IDLE_S = 30
_NETWORKS_KEPT = 512


class TrainingFailed(Exception):
    """The child ended without an answer."""


class _Trainer:
    """Starts its child when asked to train, and stops it after a while without work."""

    def __init__(self) -> None:
        self.forget()
        self._trained: dict[bytes, Network] = {}

    def forget(self) -> None:
        """A forked copy of this process must not share the child."""
        self._child: subprocess.Popen[bytes] | None = None
        self._idle: threading.Timer | None = None
        self._lock = threading.RLock()

    def train(self, features: np.ndarray, values: np.ndarray, seed: int) -> Network:
        """As `training.train`. The same request is answered from memory."""
        request = pickle.dumps((features, values, seed))
        key = hashlib.sha256(request).digest()
        with self._lock:
            if key not in self._trained:
                if len(self._trained) == _NETWORKS_KEPT:
                    del self._trained[next(iter(self._trained))]
                self._trained[key] = self._ask(request)
            return self._trained[key]

    def stop(self) -> None:
        """End the child, if there is one."""
        with self._lock:
            if self._idle:
                self._idle.cancel()
            if child := self._child:
                self._child = None
                with contextlib.suppress(OSError), child:
                    child.kill()

    def _ask(self, request: bytes) -> Network:
        if self._idle:
            self._idle.cancel()
        is_new, thread = self._child is None, ThreadPoolExecutor(1)
        try:
            child = self._child or self._start()
            network = awaited(thread.submit(_answer, child, is_new, request))
        except BaseException as error:
            self.stop()  # After an interruption too, or the next request would get this answer.
            if isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                raise TrainingFailed from error
            raise
        finally:
            thread.shutdown(wait=False)
        self._idle = threading.Timer(_IDLE_S, self.stop)
        self._idle.daemon = True
        self._idle.start()
        return network

    def _start(self) -> "subprocess.Popen[bytes]":
        self._child = child = subprocess.Popen(
            [sys.executable, "-P", "-m", "jaxlarva.sensitivity.training"],
            env=Hardware("the CPU").environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            **apart_from_console(),
        )
        return child


def _answer(child: "subprocess.Popen[bytes]", is_new: bool, request: bytes) -> Network:
    assert child.stdin and child.stdout
    if is_new and b"ready\n" not in iter(child.stdout.readline, b""):  # Start-up scripts may print.
        raise EOFError
    child.stdin.write(request)
    child.stdin.flush()
    return pickle.load(child.stdout)


_trainer = _Trainer()
train, stop = _trainer.train, _trainer.stop
atexit.register(stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_trainer.forget)
