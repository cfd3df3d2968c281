"""Worker processes on this machine, handed one batch at a time."""

import contextlib
import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, Self, TypeVar

from jaxlarva.errors import RunError
from jaxlarva.launch.hardware import Hardware, allowed_cores

_Result = TypeVar("_Result")
_KEPT = "Finished batches are kept; run the same command again to go on."
_LOOK_UP_S = 0.25
_LAST_WORDS_S = 5


def apart_from_console() -> dict[str, Any]:
    """Options of `Popen` with which Ctrl-C goes to the parent alone, and no window opens."""
    if sys.platform == "win32":
        hidden = 0 if os.isatty(2) else subprocess.CREATE_NO_WINDOW
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | hidden}
    return {"start_new_session": True}


def awaited(future: "Future[_Result]") -> _Result:
    """On Windows, Ctrl-C cannot end a wait that has no timeout, nor the reading of a pipe."""
    while not wait([future], _LOOK_UP_S).done:
        pass
    return future.result()


class Pool:
    """Fresh processes, never forks. They can serve several stores."""

    def __init__(self, hardware: Hardware) -> None:
        self.hardware = hardware
        self._children: list[subprocess.Popen[str]] = []
        self._listeners: list[threading.Thread] = []
        self._messages: queue.Queue[tuple[subprocess.Popen[str], Any]] = queue.Queue()

    def __enter__(self) -> Self:
        self.start(1)
        return self

    def __exit__(self, *_: object) -> None:
        # A kill is safe at any moment: a batch counts only once its record is on the disk.
        for child in self._children:
            child.kill()
        for child in self._children:
            child.wait()
            with contextlib.suppress(OSError):
                assert child.stdin
                child.stdin.close()
        # In a Windows environment the child is only a launcher. The worker's pipe shows its end.
        for listener in self._listeners:
            listener.join(_LAST_WORDS_S)

    def start(self, count: int) -> None:
        """Have `count` workers, or as many as the hardware allows."""
        for _ in range(len(self._children), min(count, self.hardware.processes)):
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", "jaxlarva.launch.child"],
                env=self.hardware.environment(),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                encoding="ascii",
                errors="replace",
                **apart_from_console(),
            )
            self._children.append(child)
            self._listeners.append(
                threading.Thread(target=self._listen, args=(child,), daemon=True)
            )
            self._listeners[-1].start()

    def _listen(self, child: "subprocess.Popen[str]") -> None:
        assert child.stdout
        with child.stdout:
            for line in child.stdout:
                with contextlib.suppress(ValueError):  # Start-up scripts may print.
                    if isinstance(message := json.loads(line), dict):
                        self._messages.put((child, message))
        self._messages.put((child, None))

    def do(
        self, store: Path, batches: Sequence[str], on_runs: Callable[[int], None]
    ) -> list[dict[str, float]]:
        """Do the named batches. Returns where each device's time went."""
        self.start(len(batches))
        busy, waiting, spent = self._children[: len(batches)], iter(batches), []
        job: dict[str, Any] = {"store": str(store), "platform": self.hardware.platform}
        job["accelerators"], cores = self.hardware.accelerators, allowed_cores()
        # With cores to spare, another command might pin its workers to the same ones.
        pinned = not self.hardware.accelerators and len(busy) == len(cores)
        for index, child in enumerate(busy):
            _tell(child, job | {"cores": [cores[index]] if pinned else cores})
        while busy:
            child, message = self._receive()
            if "ready" in message:
                _tell(child, next(waiting, None))
            elif "runs" in message:
                on_runs(message["runs"])
            else:
                spent += message["finished"]
                busy.remove(child)
        return spent

    def replay(self, store: Path, point: int, replicate: int) -> dict[str, Any]:
        """The outputs of one run, as nested lists."""
        self.start(1)
        _tell(self._children[0], {"store": str(store), "replay": [point, replicate]})
        return self._receive()[1]["outputs"]

    def _receive(self) -> tuple["subprocess.Popen[str]", dict[str, Any]]:
        child = None
        while child is None:  # with a timeout, as in `awaited`
            with contextlib.suppress(queue.Empty):
                child, message = self._messages.get(timeout=_LOOK_UP_S)
        if message is None:
            # When a scheduler signals a whole job, give this process time to get its signal too.
            time.sleep(0.5 if child.wait() == -signal.SIGTERM else 0)
            raise RunError(f"A worker ended with status {child.wait()}. {_KEPT}")
        if "failed" in message:
            raise RunError(f"A worker failed: {message['failed'].strip()}\n{_KEPT}")
        return child, message


def _tell(child: "subprocess.Popen[str]", message: Any) -> None:
    with contextlib.suppress(OSError, ValueError):  # Its listener reports a child that has died.
        print(json.dumps(message), file=child.stdin, flush=True)
