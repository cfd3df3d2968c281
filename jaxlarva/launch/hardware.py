"""Which cores and GPUs a command may use. Finding out starts no JAX backend in this process."""

import json
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path

from jaxlarva.design.allowance import allowed_cores as allowed_cores
from jaxlarva.design.allowance import core_count, memory_caps
from jaxlarva.errors import InputError
from jaxlarva.store import durable

_WORKER_BYTES = 800_000_000
_PROBE_PATIENCE_S = 300
DEVICES = ("auto", "cpu", "gpu")

_LOOP_OPTIONS = (
    # A whole loop becomes one function, with no dispatch of each operation.
    "xla_cpu_small_while_loop_byte_threshold=1000000000",
    # The laws are long chains of arithmetic. With several vectors at once, none waits.
    "-small-loop-cost=100000",
    # A loop that reads 64-bit words still does its floats in whole vectors.
    "-vectorizer-maximize-bandwidth",
    # In a loop's last turns, LLVM can miscompile a look-up on two lanes (jaxlib 0.10.2).
    "-enable-epilogue-vectorization=false",
    # A short loop that LLVM unrolls first is never vectorised.
    "-unroll-full-max-count=4",
)
_WHOLE_LOOPS = "--xla_backend_extra_options=" + ",".join(_LOOP_OPTIONS)
_GPU_PROBE = "import jax, json; print(json.dumps([d.device_kind for d in jax.devices('gpu')]))"


@dataclass(frozen=True)
class Hardware:
    """Either `processes` CPU workers, or one process that drives `accelerators` devices."""

    description: str
    platform: str = "cpu"
    processes: int = 1
    accelerators: int = 0
    visible: tuple[str, ...] = ()  # Which GPUs, as CUDA_VISIBLE_DEVICES names them.

    @property
    def gpus(self) -> int:
        """How many of its devices are real ones."""
        return self.accelerators if self.platform == "gpu" else 0

    def environment(self) -> dict[str, str]:
        """For a worker. These settings must be in place before it imports JAX."""
        changes = {"JAX_ENABLE_X64": "0", "JAX_DISABLE_JIT": "0", "JAX_DEBUG_NANS": "0"}
        changes["PYTHONPATH"] = os.pathsep.join(filter(None, [*sys.path, str(Path.cwd())]))
        if self.visible:
            changes["CUDA_VISIBLE_DEVICES"] = ",".join(self.visible)
        if self.platform == "gpu":
            return {k: v for k, v in os.environ.items() if k != "JAX_PLATFORMS"} | changes
        changes |= {
            "XLA_FLAGS": _with_whole_loops(os.environ.get("XLA_FLAGS", "").strip()),
            "JAX_PLATFORMS": "cpu",
            "JAX_NUM_CPU_DEVICES": str(max(self.accelerators, 1)),
            "JAX_CPU_ENABLE_ASYNC_DISPATCH": "0",
        }
        # One thread each: a process for each core is faster than XLA's thread pool.
        threads = ("PJRT_NPROC", "NPROC", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
        return dict(os.environ) | changes | dict.fromkeys(threads, "1")


def _with_whole_loops(flags: str) -> str:
    """Ours goes first: XLA stops reading at a word with no dashes. Extra options add up."""
    if flags and not flags.startswith("-"):  # XLA takes it for the name of a file of flags.
        flags = durable.read(Path(flags)).decode(errors="replace").strip()
    return flags if flags.startswith(_WHOLE_LOOPS) else f"{_WHOLE_LOOPS} {flags}".strip()


def _gpus() -> tuple[list[str], str]:
    """The visible GPUs, or why there are none."""
    if not entry_points(group="jax_plugins"):
        return [], "JAX is installed without GPU support"
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return [], "CUDA_VISIBLE_DEVICES hides every GPU"
    environment = Hardware("", "gpu").environment() | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    try:
        probe = subprocess.run(
            [sys.executable, "-c", _GPU_PROBE],
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_PATIENCE_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return [], f"JAX had not started one after {_PROBE_PATIENCE_S} s"
    if probe.returncode:
        return [], f"JAX finds none ({_causes(probe.stderr) or f'status {probe.returncode}'})"
    return json.loads(probe.stdout.splitlines()[-1]), ""


def _causes(said: str) -> str:
    """The cause, such as a missing cuDNN, comes long before the last line, "Unknown backend"."""
    lines = [line for line in said.splitlines() if line[:1].strip()]  # Frames are indented.
    errors = [line for line in lines if re.match(r"[\w.]+(Error|Exception): ", line)]
    logged = [line for line in lines if re.search("cuda|cudnn|nvidia|rocm", line, re.IGNORECASE)]
    causes = dict.fromkeys([*(errors[:-1] or logged)[:3], *lines[-1:]])
    return "; ".join(f"{each:.300}" for each in causes)


def check_device(device: str) -> None:
    """Refuse an unknown kind of device."""
    if device not in DEVICES:
        raise InputError(f'device = "{device}" is not allowed. It must be one of auto, cpu, gpu.')


def choose(device: str, workers: int | None) -> Hardware:
    """The hardware for `device` (auto, cpu or gpu), with at most `workers` cores or GPUs."""
    import psutil

    check_device(device)
    if workers is not None and workers < 1:
        raise InputError(f"workers = {workers} is not allowed. It must be 1 or more.")
    gpus, why_none = _gpus() if device != "cpu" else ([], "")
    if gpus := gpus[:workers]:
        named = os.environ.get("CUDA_VISIBLE_DEVICES")
        names = named.replace(" ", "").split(",") if named else [*map(str, range(len(gpus)))]
        description = f"{len(gpus)} GPU{'s' * (len(gpus) > 1)} ({gpus[0]})"
        return Hardware(description, "gpu", 1, len(gpus), tuple(names[: len(gpus)]))
    if device == "gpu":
        raise InputError(
            f"There is no GPU to run on: {why_none}. For an NVIDIA GPU: "
            'pip install -U "jax[cuda13]" (or cuda12 for an older driver). '
            "A sweep can use --device cpu instead."
        )
    fitting = max(min([psutil.virtual_memory().available, *memory_caps()]) // _WORKER_BYTES, 1)
    count = workers or min(core_count(), fitting)
    reason = f"; no GPU, as {why_none}" if why_none else ""
    return Hardware(f"the CPU (up to {count} worker{'s' * (count > 1)}{reason})", "cpu", count)
