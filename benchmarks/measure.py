"""Timing whole processes, and the sweeps that the benchmarks share."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
JAXLARVA = [sys.executable, "-m", "jaxlarva"]
SCRATCH = tempfile.TemporaryDirectory()


class Timed(NamedTuple):
    seconds: float
    output: str
    peak_mb: float  # of the largest process, which is never less than this one's
    cpu_s: float  # of all its processes


class Effort(NamedTuple):
    """A brief benchmark only shows that it runs. Its figures mean nothing."""

    brief: bool

    @property
    def rounds(self):
        return range(1 if self.brief else 3)

    def of(self, count):
        return max(count // 64, 2) if self.brief else count


def timed(*command, **options):
    started = time.perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(list(map(str, command)), **pipes, **options) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed:\n{output}")
    seconds = time.perf_counter() - started
    return Timed(seconds, output, usage.ru_maxrss / 1e3, usage.ru_utime + usage.ru_stime)


def fresh_store():
    return Path(tempfile.mkdtemp(dir=SCRATCH.name)) / "store.zarr"


def workload(name, **changes):
    return tomllib.loads((HERE / f"{name}.toml").read_text()) | changes


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {as_toml(each)}' for key, each in value.items()) + "}"
    return json.dumps(value)


def run(sweep, **options):
    """`jaxlarva run`, into a new store. Returns its timing and that store."""
    store = fresh_store()
    file = store.with_name("sweep.toml")
    file.write_text("".join(f"{key} = {as_toml(each)}\n" for key, each in sweep.items()))
    return timed(*JAXLARVA, "run", file, "-o", store, **options), store


def warmed(sweep):
    """`sweep`, once its program is in the cache. That takes one run."""
    first = {path: [each["min"]] for path, each in sweep.get("vary", {}).items()}
    run(sweep | {"replicates": 1, "design": {}, "vary": first})
    return sweep


def main(description, parts):
    """Run the parts named on the command line, or all of them."""
    by_name = {each.__name__: each for each in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(by_name))
    parser.add_argument("--brief", action="store_true", help=Effort.__doc__)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(by_name):
        parser.error(f"there is no part {min(unknown)}")
    sys.stdout.reconfigure(line_buffering=True)
    with SCRATCH:
        for name in options.parts or by_name:
            by_name[name](Effort(options.brief))
