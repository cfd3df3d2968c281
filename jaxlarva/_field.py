"""The commands for field data, as Python functions. They compute in the calling process."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxlarva._writing import ResultFolder, as_csv

if TYPE_CHECKING:
    from jaxlarva.analysis.fitting.fit import Fit
    from jaxlarva.analysis.power import Power
    from jaxlarva.analysis.projection import Projection
    from jaxlarva.analysis.solve import Solution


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
    """The value of the path `vary` at which the total `output` is `target`."""
    from jaxlarva.analysis import solve as solving
    from jaxlarva.analysis.trials import Trials

    notes: list[str] = []
    trials = Trials.read(scenario, set or {}, [vary], notes)
    return solving.solve(trials, output, target, (min, max), notes)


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
    """The chance that two samples of each size detect the scenario's size selection."""
    from jaxlarva.analysis import power as powering
    from jaxlarva.analysis.trials import Trials

    notes: list[str] = []
    trials = Trials.read(scenario, set or {}, [], notes)
    return powering.power(trials, list(sample_sizes), precision_mm, alpha, wanted, seed, notes)


def project(
    file: str | Path, folder: str | Path | None = None, *, overwrite: bool = False
) -> "Projection":
    """Project surveys forward, with and without predators. Tables and a figure go to `folder`."""
    import pandas as pd

    from jaxlarva.analysis import projection
    from jaxlarva.report import field, style

    results = ResultFolder(
        folder, ["tests.csv", "shares.csv", "projection.png", "projection.pdf"], overwrite
    )
    found = projection.project(Path(file).expanduser())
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


def fit(file: str | Path, folder: str | Path | None = None, *, overwrite: bool = False) -> "Fit":
    """Calibrate parameters to observations. The fitted scenario and a figure go to `folder`."""
    from jaxlarva.analysis.fitting import fit as fitting
    from jaxlarva.report import field, style

    results = ResultFolder(
        folder, ["fitted.toml", "estimates.csv", "fit.png", "fit.pdf"], overwrite
    )
    found = fitting.fit(Path(file).expanduser())
    if folder is not None:
        results.write(
            found.scenario_toml().encode(),
            as_csv(found.table),
            *style.as_files(field.draw_fit(found._panels)),
        )
        for name, law in found._scenario.own_laws.items():
            module = f"{name.partition(':')[0].removesuffix('.py')}.py"
            if (Path(law.folder) / module).is_file() and Path(law.folder) != Path(folder).resolve():
                ResultFolder(folder, [module], True).write(law.source.encode())
    return found
