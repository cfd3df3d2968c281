"""The project as a stranger gets it. These install from the package index, and use git's HEAD."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")
# For each command of the manual that is not jaxlarva's: the words that keep it short here, and
# what it must print.
COMMANDS = {
    "make demo": ("", "Wrote results/quickstart.html"),
    "make test": ("", " passed"),
    "make test-all": ("", " passed"),
    "make lint": ("", "3 kept, 0 broken"),
    "make gpu-cost": ("GPU_COST_FLAGS=cowan", "bytes_per_living_larva_day"),
    "make benchmark": ("BENCHMARK_FLAGS=--brief", "--help: "),
    "python docs/generate.py": ("&& git diff --exit-code", ""),
    "python tests/fault_campaign.py": ("--steps 0 --commands 2", "reported and repaired"),
    ".ci/run": ("", " passed"),
}
WITHOUT_MAKE = re.search(r"(?s)without `make`:\s+```sh\n(.*?)```", README)[1]


def run(*command, cwd, **options):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def strangers_environment():
    """With our PYTHONPATH, pip would find the packages installed, and leave them out."""
    ours = ("PYTEST", "PYTHONPATH", "JAX_", "XLA_FLAGS", "MAKE")
    return {name: value for name, value in os.environ.items() if not name.startswith(ours)}


def test_the_manual_has_no_other_commands():
    text = "".join(
        page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    )
    blocks = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    lines = {line.partition("#")[0].strip() for line in blocks.splitlines()}
    inline = re.findall(r"`((?:make |python |pip |\. \.|\.ci/)[^`]*)`", text)
    found = {each for each in lines if not each.startswith("jaxlarva ")} | {*inline}
    tested = {*COMMANDS, *(line.partition("#")[0].strip() for line in WITHOUT_MAKE.splitlines())}
    assert {*COMMANDS} <= found <= tested


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stranger")
    run("git", "clone", ROOT, "clone", cwd=folder)
    return folder / "clone"


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_works_in_a_fresh_clone(command, clone):
    more, printed = COMMANDS[command]
    environment = strangers_environment() | {"PYTEST_ADDOPTS": "tests/design/test_designs.py"}
    if not command.startswith(("make", ".ci")):
        run("make", ".venv/tools", cwd=clone, env=environment)
        environment["PATH"] = f"{clone}/.venv/bin{os.pathsep}{environment['PATH']}"
    assert printed in run("bash", "-c", f"{command} {more}", cwd=clone, env=environment)


@pytest.mark.slow
def test_the_way_in_without_make(tmp_path):
    run("git", "clone", ROOT, "clone", cwd=tmp_path)
    environment = strangers_environment()
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    printed = run("bash", "-ec", WITHOUT_MAKE, cwd=tmp_path / "clone", env=environment)
    assert "Successfully installed" in printed and "Wrote quickstart.html" in printed
    assert (tmp_path / "clone/.venv/bin/jaxlarva").exists()


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_quickstart_runs_outside_the_checkout(source, tmp_path):
    package, pip = f"git+{ROOT.as_uri()}", (sys.executable, "-m", "pip")
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", ROOT, cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")
    run(*pip, "install", "--no-deps", "--target", "site", package, cwd=tmp_path)
    # Python looks in the current folder first, and so finds this copy.
    script = (
        "import os, jaxlarva, xarray; assert jaxlarva.__file__.startswith(os.getcwd())\n"
        "jaxlarva.run('quickstart', '../out.zarr')\n"
        "print(xarray.open_zarr('../out.zarr').survival.size)"
    )
    assert run(sys.executable, "-W", "error", "-c", script, cwd=tmp_path / "site") == "2048\n"
