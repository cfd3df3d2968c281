"""Stand-ins, on Linux, for the ways in which Windows and macOS differ. Neither has run these."""

import _thread
import errno
import io
import ntpath
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import jaxlarva
from jaxlarva import cli, writing
from jaxlarva.design.folder_names import check_folder_names
from jaxlarva.launch import local
from jaxlarva.launch.hardware import Hardware
from jaxlarva.paths import expanded
from jaxlarva.reproduce import compare
from jaxlarva.sensitivity import trainer
from jaxlarva.store import create, durable

from helpers import command

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_the_types_hold(platform, tmp_path):
    pytest.importorskip("mypy")
    words = [sys.executable, "-m", "mypy", "--platform", platform, "--cache-dir", tmp_path]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


# It also prints what a start-up script might: a number, and text in a code page.
AS_NUMPY_LOADS = r"""
import os, sys
os.write(1, b"42\ncaf\xe9 \x81\n")

def look(event, arguments):
    if event == "import" and arguments[0].endswith("_multiarray_umath"):
        is_free = os.path.samestat(os.fstat(0), os.stat(os.devnull))
        print("\u6c34")
        os._exit(7 if is_free else 8)

sys.addaudithook(look)
"""


def test_no_thread_of_a_worker_waits_on_descriptor_0(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(AS_NUMPY_LOADS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    with local.Pool(Hardware("")) as pool, pytest.raises(jaxlarva.RunError, match="status 7"):
        pool.replay(tmp_path, 0, 0)


@pytest.mark.parametrize(("has_console", "flags"), [(True, 0x200), (False, 0x8000200)])
def test_on_windows_a_worker_gets_no_ctrl_c_and_no_window(has_console, flags):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(os, "isatty", lambda _: has_console)
        patch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
        patch.setattr(subprocess, "CREATE_NO_WINDOW", 0x8000000, raising=False)
        options = local.apart_from_console()
    assert options == {"creationflags": flags}


@pytest.fixture
def stalling_children(tmp_path, monkeypatch):
    """They never answer. Like Ctrl-C on Windows, `interrupt_main` only sets a flag."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell may ignore it.
    stall = f"import os, time; time.sleep(60); open({str(tmp_path / 'ended')!r}, 'w'); os._exit(0)"
    (tmp_path / "sitecustomize.py").write_text(stall)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    signal.signal(signal.SIGINT, inherited)
    assert not (tmp_path / "ended").exists()


def test_such_an_interruption_stops_training(stalling_children):
    trainer.stop()
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        trainer.train(np.zeros((3, 1)), np.zeros(3), 0)


def test_such_an_interruption_stops_the_papers(stalling_children, tmp_path, monkeypatch):
    monkeypatch.setattr(compare, "_one_paper", lambda _, at, pool, __: pool.replay(at, 0, 0))
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        compare.reproduce(["cowan1996"], tmp_path, print)


def test_an_interruption_that_wakes_no_wait_still_stops_a_run(stalling_children, tmp_path):
    with local.Pool(Hardware("")) as pool:
        threading.Timer(0.5, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            pool.replay(tmp_path, 0, 0)
        assert pool._children[0].poll() is None and pool._messages.empty()


def test_ctrl_break_is_handled_where_it_exists(monkeypatch):
    handled = {}
    monkeypatch.setattr(signal, "SIGBREAK", 21, raising=False)
    monkeypatch.setattr(signal, "signal", handled.__setitem__)
    cli._on_signals(print)
    assert set(handled) == {signal.SIGINT, signal.SIGTERM, 21}


WITH_INHERITED_DUPLICATES = """
import fcntl, os, runpy, sys
os.dup = lambda descriptor: fcntl.fcntl(descriptor, fcntl.F_DUPFD, 3)
pipes = runpy.run_path(sys.argv[1])["_take_pipes"]()
sys.exit(7 + sum(os.get_inheritable(each.fileno()) for each in pipes))
"""


def test_a_workers_pipes_pass_to_no_other_program():
    words = [sys.executable, "-c", WITH_INHERITED_DUPLICATES, ROOT / "jaxlarva/launch/child.py"]
    assert subprocess.run(words, input=b"", capture_output=True).returncode == 7


def test_a_pool_waits_for_a_worker_behind_a_launcher(tmp_path, monkeypatch):
    """The python.exe of a virtual environment starts another, which outlives it by a moment."""
    launcher = tmp_path / "python"
    launcher.write_text("#!/bin/sh\n(touch started; cat; sleep 0.2; touch ended)\nexit\n")
    launcher.chmod(0o700)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "executable", str(launcher))
    with local.Pool(Hardware("")) as pool:
        while not (tmp_path / "started").exists() and pool._children[0].poll() is None:
            time.sleep(0.01)
    assert (tmp_path / "ended").exists()


@pytest.mark.parametrize(
    ("platform", "written"), [("win32", "χ² 水".encode()), ("linux", b"?\xb2 ?")]
)
def test_output_in_a_code_page(platform, written):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONIOENCODING", raising=False)
        for name, value in {"platform": platform, "stdout": stream, "stderr": None}.items():
            patch.setattr(sys, name, value)
        cli._print_any_letter()
        print("χ² 水", end="")
    assert stream.buffer.getvalue() == written


def test_a_file_that_excel_holds_is_refused_before_the_work(tmp_path):
    def held(*_):
        raise PermissionError(13, "Permission denied")

    (tmp_path / "estimates.csv").touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        writing.ResultFolder(tmp_path, ["estimates.csv"], overwrite=True)
        patch.setattr(Path, "open", held)
        with pytest.raises(jaxlarva.InputError, match="open in a program such as Excel"):
            writing.ResultFolder(tmp_path, ["estimates.csv"], overwrite=True)


@pytest.mark.parametrize("name", ["nul.csv", "AUX", "com1 .zarr", "con/a.csv", "run 12:30.csv"])
def test_names_that_windows_reserves_are_refused_there(name, tmp_path):
    writing.ResultFolder(tmp_path, [name], overwrite=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        writing.ResultFolder(tmp_path, ["null.csv", "a.aux", "../com10.csv"], overwrite=False)
        with pytest.raises(jaxlarva.InputError, match="Windows does not allow"):
            writing.ResultFolder(tmp_path, [name], overwrite=False)
        with pytest.raises(jaxlarva.InputError, match="Windows does not allow"):
            create._manifest_at(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_folder_that_only_seems_writable_is_refused_before_the_work(tmp_path, monkeypatch):
    def denied(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "touch", denied)
    with pytest.raises(jaxlarva.InputError, match="Permission denied"):
        writing.ResultFolder(tmp_path / "new", ["estimates.csv"], overwrite=False)


def test_a_path_too_long_for_windows_gets_its_remedy(tmp_path):
    def not_found(path, *_):
        raise FileNotFoundError(errno.ENOENT, "No such file or directory", str(path))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(Path, "open", not_found)
        patch.setattr(Path, "touch", not_found)
        for name, said in {"x" * 230: "260 characters", "x": "No such file"}.items():
            with pytest.raises(FileNotFoundError, match=said):
                durable.write(tmp_path / name, b"")
            with pytest.raises(jaxlarva.InputError, match=said):
                writing.ResultFolder(tmp_path, [name], overwrite=False)


@pytest.mark.parametrize("expanduser", [os.path.expanduser, ntpath.expanduser])
def test_a_name_that_begins_with_a_tilde_is_no_home_folder(expanduser, tmp_path, monkeypatch):
    monkeypatch.setattr(os.path, "expanduser", expanduser)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("USERNAME", tmp_path.name)
    assert expanded("~/a.csv") == tmp_path / "a.csv"
    assert all(expanded(each) == Path(each) for each in ("~$book.xlsx", "", "/a/~", "../b"))
    with pytest.raises(jaxlarva.InputError, match=r"^~old\.zarr does not exist"):
        jaxlarva.status("~old.zarr")


@pytest.mark.parametrize(
    ("names", "refused_on"),
    [
        (["Cod", "cod"], {"win32", "darwin"}),
        (["\xe9", "e\u0301"], {"win32", "darwin"}),
        (["age:1"], {"win32"}),
        (["cod", "水母"], set()),
    ],
)
def test_varied_paths_must_be_folders_there(names, refused_on):
    refused = set()
    for platform in ("win32", "darwin", "linux"):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            try:
                check_folder_names([f"predators.{name}.per_m3" for name in names], "sweep")
            except jaxlarva.InputError:
                refused.add(platform)
    assert refused == refused_on


@pytest.mark.parametrize("path", [r'"C:\Users\me\a.csv"', r'"data\a.csv"', r'"data\temp.csv"'])
def test_a_windows_path_in_double_quotes_gets_its_remedy(path, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "temp.csv").write_bytes(b"length_mm\r\n4\r\n")
    scenario, start = tmp_path / "mine.toml", 'extends = "letcher1996"\r\ncohort.length_mm.file = '
    scenario.write_text(start + path)
    with pytest.raises(jaxlarva.InputError, match="single quotes"):
        jaxlarva.load_scenario(scenario)
    scenario.write_text(start + r"'data\temp.csv'")
    assert jaxlarva.load_scenario(scenario)["cohort.length_mm.values"].tolist() == [4]


NAMES = """\
scenario = "cowan1996/large_medusa"
description = "Sild i Øresund"
replicates = 4
save = ["daily"]
[set]
"cohort.size" = 200
"predators.medusa" = false
"predators.水母é" = { like = "cowan1996/large_medusa" }
[vary]
"growth.mm_per_day.mean" = [0.3, 0.5]
"predators.水母é.per_m3" = [0.02, 0.05, 0.1]
"""


@pytest.mark.slow
def test_names_in_any_script_need_no_default_encoding_and_no_font(tmp_path):
    folder = tmp_path / "Åse's 文件"
    folder.mkdir()
    (folder / "names.toml").write_text(NAMES, "utf-8-sig", newline="\r\n")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONWARNDEFAULTENCODING": "1"}
    for words in (
        ["run", "names.toml", "-o", "out.zarr", "--workers", 1],
        ["export", "out.zarr", "-o", "out.csv"],
        ["report", "out.zarr", "-o", "out.html"],
    ):
        done = command(*words, cwd=folder, env=environment, encoding="cp1252")
        assert done.returncode == 0 and "Glyph" not in done.stderr, done.stderr
        places = [x.partition(":")[0] for x in done.stderr.splitlines() if "EncodingWarning" in x]
        assert not [each for each in places if Path(each).is_relative_to(ROOT / "jaxlarva")]
    assert "水母é" in (folder / "out.csv").read_text("utf-8")
    assert all(each in (folder / "out.html").read_text("utf-8") for each in ("水母é", "Øresund"))
