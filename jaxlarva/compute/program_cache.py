"""Compiled batches, kept on disk. A cache that is missing, read-only or damaged only costs time.

JAX's own cache needs the program traced before it can be looked up, which takes seconds, and it
never replaces an entry that a kill has truncated.
"""

import contextlib
import io
import os
import pickle
import platform
import re
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable
from jax.extend.backend import get_compile_options
from platformdirs import user_cache_path

from jaxlarva import biology, engine, quantities
from jaxlarva.engine.batch import Inputs, Kernel, run_batch
from jaxlarva.errors import InputError, RunError
from jaxlarva.store import durable, locks

_KEPT_ENTRIES = 300
_USUAL_COMPILING_S = 90.0  # A shorter wait needs no word.
# 512-bit vectors where there are any; and no calls into YNNPACK, which stop a loop from being
# compiled as one function. An option that this XLA does not know is left out.
_CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512, "xla_cpu_experimental_ynn_fusion_type": ""}
# XLA takes a sum over predator classes for a softmax. Triton then spills, and is slow to compile.
GPU_OPTIONS = {"xla_disable_hlo_passes": "triton-softmax-rewriter"}

# With these the devices of one process share a compilation, even if the cache is read-only.
_making: dict[str, threading.Lock] = {}
_unwritten: dict[Path, bytes] = {}


def cache_folder() -> Path:
    """Where compiled programs are kept."""
    return Path(os.environ.get("JAXLARVA_CACHE") or user_cache_path("jaxlarva", appauthor=False))


@cache
def _surroundings() -> str:
    """All that decides the machine code, apart from the kernel: sources, versions, processor."""
    folders = (Path(package.__path__[0]) for package in (quantities, biology, engine))
    sources = b"".join(path.read_bytes() for each in folders for path in sorted(each.glob("*.py")))
    details = durable.read(Path("/proc/cpuinfo")).decode(errors="replace")
    features = re.search(r"^(flags|Features).*$", details, re.MULTILINE)
    processor = features[0] if features else platform.node() + platform.processor()
    versions = (jax.__version__, jaxlib.__version__, platform.python_version())
    return repr(
        (
            durable.digest(sources),
            versions,
            processor,
            os.getenv("XLA_FLAGS"),
            _CPU_OPTIONS | GPU_OPTIONS,
        )
    )


def compile_for(device: Any, lowered: Any) -> Any:
    """With those of our options that this XLA knows."""
    options = dict(_CPU_OPTIONS if device.platform == "cpu" else GPU_OPTIONS)
    while True:
        try:
            return lowered.compile(options)
        except jax.errors.JaxRuntimeError as error:
            unknown = [name for name in options if name in str(error)]
            if not unknown:
                raise
            del options[unknown[0]]


def compiled(kernel: Kernel, example: Inputs, device: Any, own_laws: bool) -> Callable[..., Any]:
    """`run_batch` for this kernel and device."""

    @cache
    def lowered() -> Any:
        return jax.jit(partial(run_batch, kernel)).lower(jax.device_put(example, device))

    # A user's law may call anything, so only its traced program says what it does.
    program = lowered().as_text() if own_laws else re.sub(r" at 0x\w+", "", repr(kernel))
    shapes = jax.tree.map(lambda each: each.shape, example)
    return kept((program, shapes), lambda: compile_for(device, lowered()), device)


def kept(identity: object, make: Callable[[], Any], device: Any) -> Callable[..., Any]:
    """A program from the cache, or else from `make`. Its `identity` must decide it.

    Of the devices and tasks that ask at once, one makes it, and the others wait and load it.
    """
    hardware = (device.platform, device.device_kind, device.client.platform_version)
    key = durable.digest(repr((identity, hardware, _surroundings())).encode())
    path = cache_folder() / f"{key}.bin"
    if program := _loaded(path, device):
        return program
    with _making.setdefault(key, threading.Lock()), contextlib.ExitStack() as stack:
        with contextlib.suppress(InputError, RunError, OSError):  # Without a lock, each compiles.
            lock = path.with_name(f"{key[:2]}.lock")
            stack.enter_context(locks.held(lock, path.parent, _USUAL_COMPILING_S))
        if program := _loaded(path, device):
            return program
        program = make()
        with contextlib.suppress(Exception):
            _keep(path, program, device)
        return program


def _keep(path: Path, program: Any, device: Any) -> None:
    content = pickle.dumps((device.id, *serialize_executable.serialize(program)))
    _unwritten[path] = content = durable.digest(content).encode() + content
    durable.write(path, content, f"{path.stem}.{os.getpid()}.bin")
    del _unwritten[path]
    by_age = sorted(path.parent.glob("?" * 64 + "*.bin"), key=os.path.getmtime)
    for old in by_age[:-_KEPT_ENTRIES]:
        old.unlink()


def _loaded(path: Path, device: Any) -> Any:
    """None if it is not there, or is of no use."""
    with contextlib.suppress(Exception):
        content = _unwritten.get(path) or path.read_bytes()
        if content[:64].decode() != durable.digest(content[64:]):
            return None
        made_on, code, in_tree, out_tree = pickle.loads(content[64:])
        if made_on == device.id:
            return serialize_executable.deserialize_and_load(
                code, in_tree, out_tree, backend=device.client, execution_devices=[device]
            )
        parts = _OntoDevice(code, device).load()
        # Newer releases of JAX put a version before these, and the constants after.
        unloaded, arguments, no_kwargs, constants = parts[1:5] if parts[3:] else (*parts, [])
        return jax.stages.Compiled(
            unloaded.load(), constants, in_tree.unflatten(arguments), out_tree, no_kwargs=no_kwargs
        )
    return None


class _OntoDevice(pickle.Unpickler):
    """JAX's reader keeps a program on the device that made it. Its own cache moves one so."""

    def __init__(self, code: bytes, device: Any) -> None:
        super().__init__(io.BytesIO(code))
        self._device = device

    def persistent_load(self, reference: Any) -> Any:
        device = self._device
        if reference[0] != "exec":
            return {"device": device, "client": device.client}[reference[0]]
        options = get_compile_options(1, 1, np.array([[device.id]]))
        return device.client.deserialize_executable(reference[1], [device], options)
