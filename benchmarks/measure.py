"""Timing whole processes."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
JAXLARVA = [sys.executable, "-m", "jaxlarva"]


class Timed(NamedTuple):
    seconds: float
    output: str


def timed(*command, **options):
    started = time.perf_counter()
    words = list(map(str, command))
    done = subprocess.run(words, check=True, text=True, capture_output=True, **options)
    return Timed(time.perf_counter() - started, done.stdout)


def fresh_store(folder):
    return Path(tempfile.mkdtemp(dir=folder)) / "store.zarr"
