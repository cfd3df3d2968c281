"""Tests run the engine as a worker does, and share one folder of compiled programs."""

import os
import shutil
import tempfile

from hypothesis import settings

from jaxlarva.launch.hardware import Hardware

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

_own_cache = None
if "JAXLARVA_CACHE" not in os.environ:
    _own_cache = os.environ["JAXLARVA_CACHE"] = tempfile.mkdtemp(prefix="jaxlarva-tests-")
_worker = Hardware("").environment()
os.environ.update({name: _worker[name] for name in ("XLA_FLAGS", "JAX_PLATFORMS", "PJRT_NPROC")})
os.environ["JAX_NUMPY_RANK_PROMOTION"] = "raise"


def pytest_unconfigure():
    if _own_cache:
        shutil.rmtree(_own_cache, ignore_errors=True)
