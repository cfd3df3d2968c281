"""Commands for clusters and GPUs: `submit`, `work`, `check-gpu`."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from jaxlarva.cli.app import (
    Device,
    FileOption,
    Force,
    StoreArgument,
    StoreOption,
    SweepArgument,
    Workers,
    app,
    tell,
)
from jaxlarva.paths import expanded


@app.command()
def submit(
    sweep: SweepArgument,
    output: StoreOption,
    cluster: Annotated[
        str, typer.Option(metavar="PROFILE", help="A profile's file, or gpu or cpu.")
    ],
    wait: Annotated[bool, typer.Option("--wait", help="Show progress until the job ends.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only print the script.")] = False,
) -> None:
    """Send what is unfinished of a sweep to Slurm, as a job array."""
    from jaxlarva.api import rounds
    from jaxlarva.cli.summary import print_status, print_summary
    from jaxlarva.launch import slurm
    from jaxlarva.launch.profile import read_profile
    from jaxlarva.launch.progress import plain_console
    from jaxlarva.store.status import survey

    profile, resolved = read_profile(cluster), rounds.load(sweep, expanded(output))
    tell([*resolved.notes, *profile.notes])
    sent = slurm.submit(resolved, output, profile, dry_run)
    if not sent.tasks:
        print(f"{output} is complete. There is nothing to submit.")
    elif sent.job is None:
        print(sent.script, end="")
    else:
        print(f"Submitted job {sent.job.number}: {len(sent.tasks)} of {sent.of} tasks.", flush=True)
    if wait and sent.job:
        store = slurm.wait(expanded(output), sent.job, plain_console())
        status = survey(store)
        print_status(store, status)
        if not status.complete:
            raise typer.Exit(1)
        print_summary(store, status)


@app.command()
def work(
    store: StoreArgument,
    task: Annotated[int, typer.Option(metavar="I", help="Which share, from 0.")],
    of: Annotated[int, typer.Option(metavar="N", help="How many shares there are.")],
    sweep: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Create the store from this, if no task has yet."),
    ] = None,
    device: Device = "auto",
    workers: Workers = None,
) -> None:
    """Do one share of a store's batches, under any scheduler."""
    from jaxlarva.api import rounds
    from jaxlarva.launch.progress import plain_console

    outcome = rounds.do_share(expanded(store), sweep, task, of, device, workers, plain_console())
    print(f"Task {task} of {of} is complete: {outcome.runs_computed:,} runs computed.")
    if outcome.status.precision:
        print(outcome.status.precision)


@app.command("check-gpu")
def check_gpu(
    replicates: Annotated[int, typer.Option(min=16, help="More give a GPU fuller batches.")] = 512,
    output: FileOption = Path("check-gpu.json"),
    force: Force = False,
) -> None:
    """Check the GPU's answers against the CPU's, time it, and choose its best tile."""
    from jaxlarva.launch import device_check, hardware
    from jaxlarva.writing import new_file

    gpu, cpu = (hardware.choose(device, None) for device in ("gpu", "cpu"))
    with new_file(expanded(output), force, device_check.FILE_START) as scratch:
        print(f"Comparing {gpu.description} with {cpu.description}.", flush=True)
        found = device_check.check(gpu, cpu, replicates, partial(print, flush=True))
        scratch.write_bytes(json.dumps(found, indent=1).encode())
    print(f"Wrote {output}. Please send it to jaxlarva's maintainers, whatever it says.")
    if not found["passed"]:
        raise typer.Exit(1)
