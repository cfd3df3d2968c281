"""Models beside field data. These compute in the calling process."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxlarva.paths import expanded
from jaxlarva.writing import ResultFolder, as_csv

if TYPE_CHECKING:
    from jaxlarva.field.fitting.fit import Fit
    from jaxlarva.field.power import Power
    from jaxlarva.field.projection import Projection
    from jaxlarva.field.solve import Solution

FIT_FILES = ("fitted.toml", "estimates.csv", "draws.csv", "fit.html", "fit.png", "fit.pdf")


def solve(
    scenario: str | Path,
    vary: str,
    target: float,
    output: str = "survival",
    *,
    set: Mapping[str, Any] | None = None,
    min: float | None = None,
    max: float | None = None,
) -> "Solution":
    """The value of one parameter that gives a result.

    Args:
        scenario, set: A file or a built-in name, and changes to it.
        vary, min, max: The parameter's path, and where to look; by default its valid range.
        target, output: The value wanted, and the total that should have it.

    >>> found = jaxlarva.solve("cowan1996/large_medusa", "predators.medusa.per_m3", 0.5)
    >>> round(found.value, 3)
    0.043
    """
    from jaxlarva.field import solve as solving
    from jaxlarva.field.trials import Trials

    trials = Trials.read(scenario, set or {}, [vary], [])
    return solving.solve(trials, output, target, (min, max))


def power(
    scenario: str | Path,
    sample_sizes: Sequence[int] = (25, 50, 100, 200, 400),
    *,
    precision_mm: float = 0.1,
    alpha: float = 0.05,
    wanted: float = 0.8,
    set: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> "Power":
    """The chance that two samples detect a scenario's size selection.

    Args:
        scenario, set, seed: A file or a built-in name, changes to it, and the seed.
        sample_sizes, precision_mm: Larvae in each sample, and what their lengths are rounded to.
        alpha, wanted: The level of the tests, and the power to find a sample size for.

    >>> bool(jaxlarva.power("cowan1996/large_medusa", [100]).table.t[0] > 0.99)
    True
    """
    from jaxlarva.field import power as powering
    from jaxlarva.field.trials import Trials

    notes: list[str] = []
    trials = Trials.read(scenario, set or {}, [], notes)
    return powering.power(trials, list(sample_sizes), precision_mm, alpha, wanted, seed, notes)


def project(
    file: str | Path, folder: str | Path | None = None, *, overwrite: bool = False
) -> "Projection":
    """Project surveys forward, with and without predators.

    Args:
        file: A projection file; see the manual.
        folder, overwrite: Where tables and a figure go, and whether to replace earlier ones.

    >>> jaxlarva.project("project.toml").p_value < 0.05
    True
    """
    import pandas as pd

    from jaxlarva.field import projection
    from jaxlarva.report import field, style

    results = ResultFolder(
        folder, ["tests.csv", "shares.csv", "projection.png", "projection.pdf"], overwrite
    )
    found = projection.project(expanded(file))
    if folder is not None:
        shares = [
            pd.DataFrame({"cohort": name, **each._asdict()}) for name, each in found.shares.items()
        ]
        results.write(
            as_csv(found.table),
            as_csv(pd.concat(shares)),
            *style.as_files(field.draw_projection(found.shares)),
        )
    return found


def fit(
    file: str | Path,
    folder: str | Path | None = None,
    *,
    overwrite: bool = False,
    device: str = "auto",
    workers: int | None = None,
    progress: bool = True,
) -> "Fit":
    """Calibrate parameters to observations.

    Args:
        file: A fit file; see the manual.
        folder, overwrite: Where the results go, and whether to replace earlier ones.
        device, workers: "auto", "cpu" or "gpu"; and how many cores, by default all.
        progress: Whether to show it.

    >>> round(float(jaxlarva.fit("fit.toml").table.value[0]), 1)
    0.4
    """
    from jaxlarva.field.fitting import fit as fitting
    from jaxlarva.field.fitting.surroundings import Progress, place_to_run

    results = ResultFolder(folder, FIT_FILES, overwrite)
    gpu, cores = place_to_run(device, workers)
    with Progress(progress) as shown:
        found = fitting.fit(expanded(file), gpu, cores, shown)
    if folder is not None:
        from jaxlarva.report import fit_page
        from jaxlarva.scenario.own_laws import as_file

        scenario, modules = found.scenario_toml(), {}
        for name, law in found._record.scenario.own_laws.items():
            if (kept := as_file(name, law)) and law.folder != str(Path(folder).resolve()):
                modules[kept[0]] = law.source.encode()
                scenario = scenario.replace(f'"{name}"', f'"{kept[1]}"')
        tables = as_csv(found.table), as_csv(found.draws)
        results.write(scenario.encode(), *tables, *fit_page.as_files(found))
        ResultFolder(folder, list(modules), True).write(*modules.values())
    return found
