"""Commands that run sweeps: `check`, `run`."""

import time
from typing import Annotated

import typer

from jaxlarva.cli.app import Device, StoreOption, SweepArgument, Workers, app, print_table, tell
from jaxlarva.paths import expanded


@app.command()
def check(sweep: SweepArgument) -> None:
    """Check every point of a sweep, and say what it will take."""
    from jaxlarva.api import sweeps
    from jaxlarva.design.estimate import sizes_in_words

    found = sweeps.check(sweep)
    tell(found.notes)
    print(f"{sweep} is valid.")
    print_table(sizes_in_words(found))
    if found.varied:
        print("Varied:")
        print_table(list(found.varied.items()))
    if found.read:
        print("Read:", *found.read, sep="\n  ")


@app.command()
def run(
    sweep: SweepArgument,
    output: StoreOption,
    device: Device = "auto",
    workers: Workers = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
) -> None:
    """Run a sweep, or resume or extend it."""
    started = time.perf_counter()
    from jaxlarva.launch.pools import notes_on, pool_for

    # The first worker starts now, and loads JAX while this process reads the sweep.
    with pool_for(device, workers, dask) as pool:
        from jaxlarva.api import rounds
        from jaxlarva.cli.summary import print_summary
        from jaxlarva.launch.progress import plain_console

        resolved = rounds.load(sweep, expanded(output))
        tell([*resolved.notes, *notes_on(workers, dask)])
        outcome = rounds.run(resolved, expanded(output), pool, plain_console())
    seconds = time.perf_counter() - started
    computed = f"{outcome.runs_computed:,} computed in {seconds:,.1f} s"
    print(f"{output} is complete: {outcome.status.runs:,} runs, {computed}.")
    if outcome.status.precision:
        print(outcome.status.precision)
    print_summary(outcome.store, outcome.status)
