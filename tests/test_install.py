"""The package as a stranger gets it. These install from the package index."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.slow


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_quickstart_runs_outside_the_checkout(source, tmp_path):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT, cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--target",
        "site",
        package,
        cwd=tmp_path,
    )
    # Python looks in the current folder first, and so finds this copy.
    script = (
        "import os, jaxlarva, xarray; assert jaxlarva.__file__.startswith(os.getcwd())\n"
        "jaxlarva.run('quickstart', '../out.zarr')\n"
        "print(xarray.open_zarr('../out.zarr').survival.size)"
    )
    assert run(sys.executable, "-W", "error", "-c", script, cwd=tmp_path / "site") == "2048\n"


def test_make_demo_in_a_fresh_clone(tmp_path):
    run("git", "clone", ROOT, "clone", cwd=tmp_path)
    assert "Survival (%)" in run("make", "demo", cwd=tmp_path / "clone")
    assert (tmp_path / "clone/results/quickstart.html").exists()
