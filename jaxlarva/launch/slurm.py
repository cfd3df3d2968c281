"""A sweep as a Slurm job array. Slurm schedules; we only say which batches a task does."""

import itertools
import re
import shlex
import shutil
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rich.console import Console

from jaxlarva.design import precision
from jaxlarva.design.points import Resolved
from jaxlarva.errors import InputError
from jaxlarva.launch.profile import Profile
from jaxlarva.launch.progress import progress
from jaxlarva.launch.slurm_queue import Job, send
from jaxlarva.paths import expanded
from jaxlarva.store import durable, locks, place
from jaxlarva.store.create import exclusive, planned, prepare
from jaxlarva.store.format import PRIVATE, Store
from jaxlarva.store.status import Status, if_finished, survey

_WARNING_S = 30
_WARNED_FROM_MIN = 10  # The warning can come 60 s early, which would leave a short task no time.
_FAILURES_SHOWN = 5
_LONGEST_POLL_S = 30.0
_TASKS_FOR_A_PRECISION = 16  # They wait for each other after every round.

_SCRIPT = """\
#!/bin/bash
{directives}

set -e
{setup}
set +e

task="${{SLURM_ARRAY_JOB_ID}}_${{SLURM_ARRAY_TASK_ID}}"

# USR1 comes before the time limit, and TERM with it or a preemption. Finished batches are on disk.
# A task that Slurm requeues itself, or that a person has cancelled, is left at that.
stop() {{
    trap '' USR1 TERM
    kill -TERM "$worker" 2>/dev/null
    unset SLURM_CLUSTERS "${{!SQUEUE_@}}"
    wait "$worker"
    read -r state reason preempted restarts <<<"$(squeue --noheader --states=all --jobs="$task" \\
        --Format=State:30,Reason:60,PreemptTime:30,RestartCnt)"
    case "$state $reason $preempted" in
    RUNNING* | *TimeLimit* | *[0-9])
        [ "$restarts" = "${{SLURM_RESTART_COUNT:-0}}" ] && [ "$restarts" -lt {max_requeues} ] &&
            scontrol requeue "$task"
    esac
    exit 143
}}
trap stop USR1 TERM

{python} -m jaxlarva work {store} --task "$SLURM_ARRAY_TASK_ID" --of {of} --device {device} &
worker=$!
wait "$worker"
"""


class Submission(NamedTuple):
    """`tasks` are those of the `of` shares that have work left. `job` is None if none was sent."""

    script: str
    tasks: list[int]
    of: int
    options: Sequence[str] = ()
    job: Job | None = None


def _folder(store: Path) -> Path:
    return store / PRIVATE / "slurm"


def _as_ranges(numbers: Sequence[int]) -> str:
    runs = (list(run) for _, run in itertools.groupby(enumerate(numbers), lambda x: x[1] - x[0]))
    return ",".join(f"{run[0][1]}-{run[-1][1]}" if run[1:] else str(run[0][1]) for run in runs)


def _unfinished_tasks(store: Store, status: Status, of: int) -> list[int]:
    if status.precision and not status.complete:
        return list(range(of))
    done = set(status.done)
    return sorted(
        {index % of for index, batch in enumerate(store.batches) if batch.name not in done}
    )


def _draft(store: Store, profile: Profile) -> Submission:
    status = survey(store)
    usual = _TASKS_FOR_A_PRECISION if status.precision else profile.array_limit
    largest = store.manifest.model_copy(update={"sweep": precision.at_budget(store.sweep)})
    of = min(len(Store(store.path, largest).batches), profile.tasks or usual, profile.array_limit)
    tasks = _unfinished_tasks(store, status, of)
    gpus = ":".join(filter(None, ["gpu", profile.gpu_type, str(profile.gpus)]))
    settings = {
        "job-name": "jaxlarva",
        "array": _as_ranges(tasks),
        "partition": profile.partition,
        "account": profile.account,
        "qos": profile.qos,
        "gres": gpus if profile.gpus else None,
        "nodes": 1,
        "cpus-per-task": profile.cpus,
        "mem": profile.memory,
        "time": profile.time,
        "signal": f"B:USR1@{_WARNING_S}" if _minutes(profile.time) >= _WARNED_FROM_MIN else None,
        "output": "%A_%a.log",
        "open-mode": "append",
    }
    options = [f"--{key}={value}" for key, value in settings.items() if value]
    options += ["--requeue", *profile.options]
    script = _SCRIPT.format(
        directives="\n".join(f"#SBATCH {each}" for each in options),
        setup="\n".join([f"cd {shlex.quote(str(Path.cwd()))}", *profile.setup]),
        max_requeues=profile.max_requeues,
        python=shlex.quote(profile.python or sys.executable),
        store=shlex.quote(str(store.path)),
        of=of,
        device="gpu" if profile.gpus else "cpu",
    )
    return Submission(script if tasks else "", tasks, of, options)


def _minutes(limit: str) -> float:
    """Slurm reads a time as M, M:S, H:M:S, D-H, D-H:M or D-H:M:S."""
    days, _, clock = limit.rpartition("-")
    parts = [int(each) for each in clock.split(":")]
    units = (60, 1, 1 / 60) if days or len(parts) == 3 else (1, 1 / 60)
    return 1440 * int(days or 0) + sum(n * unit for n, unit in zip(parts, units, strict=False))


def submit(resolved: Resolved, path: Path, profile: Profile, dry_run: bool) -> Submission:
    """Create the store and send what is unfinished. A dry run writes and sends nothing."""
    if not Store.read_manifest(path):
        place.refuse_a_url(path)
    path = expanded(path).resolve()
    gpus = profile.gpus * min(profile.tasks or 1, profile.array_limit)
    if re.search(r"[\x00-\x1f%\\]", path.as_posix()) or not str(Path.cwd()).isprintable():
        raise InputError(f"Slurm cannot take a line break, % or \\ in a path: {str(path)!r}.")
    if dry_run:
        manifest, _ = planned(path, resolved.sweep, resolved.design, gpus)
        return _draft(Store(path, manifest), profile)
    if not shutil.which("sbatch"):
        raise InputError("There is no sbatch here. Submit from a login node, or use --dry-run.")
    _refuse_if_queued(path)  # before its tasks find the store changed
    store = prepare(path, resolved.sweep, resolved.design, gpus)
    if if_finished(store):
        return Submission("", [], 0)
    with exclusive(path):
        _refuse_if_queued(path)
        draft = _draft(store, profile)
        if not draft.tasks:
            return draft
        script = _folder(path) / "job.sh"
        durable.write(script, draft.script.encode())
        job = send(script, draft.options)
        sent = {"job": job.number, "cluster": job.cluster, "of": draft.of}
        durable.write(_folder(path) / "job.json", durable.seal(sent))
    return draft._replace(job=job)


def _refuse_if_queued(path: Path) -> None:
    job, _ = _last_submission(path)
    if job and job.queued_tasks():
        raise InputError(
            f"Job {job.number} is still working on {path}. "
            f"Wait for it, or stop it with: {job.cancel_command}"
        )


def _last_submission(store: Path) -> tuple[Job | None, int]:
    """The job, and the number of shares."""
    last = durable.unseal(durable.read(_folder(store) / "job.json"))
    return (Job(last["job"], last.get("cluster")), last["of"]) if last else (None, 0)


def wait(path: Path, job: Job, console: Console) -> Store:
    """Show progress until the job has left the queue. It comes from the store, which may grow."""
    pause_s, answers = 0.5, 0
    silence = locks.Waiting(
        f"squeue to answer about job {job.number}",
        f"The job may be going on: see jaxlarva status {path}",
    )

    def is_queued(store: Store, done: int) -> bool:
        nonlocal answers
        tasks = job.queued_tasks()
        answers += tasks is not None
        silence.go_on(progress=(answers, done))
        return not survey(store, []).complete if tasks is None else bool(tasks)

    while True:
        store = Store.open(path)
        done = survey(store, []).runs_done
        with progress(console, done, store.sweep.runs) as advance:
            while Store.read_manifest(path) == store.manifest:
                if not is_queued(store, done):
                    return Store.open(path)
                time.sleep(pause_s)
                pause_s = min(1.1 * pause_s, _LONGEST_POLL_S)
                now = survey(store, []).runs_done
                advance(now - done)
                done = now


def describe(store: Store, status: Status) -> list[str]:
    """Lines on the last job of an unfinished store: what is still queued, and what has failed."""
    last, of = _last_submission(store.path)
    if not last or status.complete:
        return []
    job, queued = last.number, last.queued_tasks()
    lines = [f"Job {job} has {len(queued)} tasks waiting or running."] if queued else []
    ended = "ended unfinished" if queued is not None else "is unfinished"
    failed = [
        f"Task {task} of job {job} {ended}. Its log: {log}"
        for task in _unfinished_tasks(store, status, of)
        if task not in (queued or ())
        and (log := _folder(store.path) / f"{job}_{task}.log").exists()
    ]
    if len(failed) > _FAILURES_SHOWN:
        failed[_FAILURES_SHOWN:] = [f"So did {len(failed) - _FAILURES_SHOWN} more."]
    return lines + failed
