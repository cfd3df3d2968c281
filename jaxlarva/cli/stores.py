"""Commands about finished or unfinished stores: `status`, `export`."""

from typing import Annotated

import typer

from jaxlarva.cli.app import FileOption, Force, StoreArgument, app, print_table


@app.command()
def status(store: StoreArgument) -> None:
    """Check a store. The exit status is 0 only if it is complete and intact."""
    from jaxlarva import _api
    from jaxlarva.cli.summary import warn_of_non_finite

    found = _api.status(store)
    state = "complete and intact" if found.complete else "not complete"
    print(f"{store} is {state}: {found.runs_done:,} of {found.runs:,} runs.")
    damaged = ", ".join(found.damaged[:10]) + ", …" * (len(found.damaged) > 10)
    print_table(
        [
            ("done", f"{len(found.done):,} batches", ", ".join(found.devices)),
            ("missing", f"{len(found.missing):,} batches", ""),
            ("damaged", f"{len(found.damaged):,} batches", damaged),
        ]
    )
    if not found.layout_intact:
        print("Its metadata or coordinates are damaged.")
    warn_of_non_finite(found)
    if not found.complete:
        print("Run or submit its sweep again to finish and repair it.")
        raise typer.Exit(1)


@app.command()
def export(
    store: StoreArgument,
    output: FileOption,
    variable: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Repeatable. By default: totals (.csv), all (.nc)."),
    ] = None,
    force: Force = False,
) -> None:
    """Write a store as CSV or NetCDF."""
    from jaxlarva import _api

    _api.export(store, output, variable, overwrite=force)
    print(f"Wrote {output}.")
