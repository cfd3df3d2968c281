"""Running the experiments, and setting each published number beside ours."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from jaxlarva.errors import InputError, suggestion
from jaxlarva.launch import hardware
from jaxlarva.launch.local import Pool, awaited
from jaxlarva.report import style
from jaxlarva.report.references import REFERENCES
from jaxlarva.reproduce import cowan1996, fulford2006, letcher1996, opendrift, paradis1999
from jaxlarva.reproduce.bench import Bench, Findings
from jaxlarva.reproduce.published import Estimate, Published, read_published

Experiment = Callable[[Bench], Findings]

# Longest first, for when there are fewer cores than papers.
PAPERS: dict[str, tuple[str, Sequence[Experiment]]] = {
    "paradis1999": ("Paradis 1999", paradis1999.EXPERIMENTS),
    "letcher1996": ("Letcher et al. 1996", letcher1996.EXPERIMENTS),
    "cowan1996": ("Cowan et al. 1996", cowan1996.EXPERIMENTS),
    "fulford2006": ("Fulford et al. 2006", fulford2006.EXPERIMENTS),
    "opendrift": (opendrift.TITLE, opendrift.EXPERIMENTS),
}
CITATIONS = {
    name: REFERENCES.get(title, opendrift.REFERENCE) for name, (title, _) in PAPERS.items()
}
COLUMNS = [
    "paper",
    "source",
    "quantity",
    "published",
    "ours",
    "standard_error",
    "standing",
    "verdict",
    "remark",
]


class Result(NamedTuple):
    """One paper's rows, under `COLUMNS`, and its figures."""

    table: pd.DataFrame
    pictures: list[style.Picture]


def judge(bench: Bench, experiment: Experiment) -> tuple[list[tuple], Findings]:
    """Run one experiment, and give a verdict on each number that the paper has for it."""
    found = experiment(bench)
    rows = [each for each in read_published(bench.paper) if each.experiment == experiment.__name__]
    return [_row(bench.paper, each, found.values[each.quantity]) for each in rows], found


def _row(paper: str, theirs: Published, ours: Estimate) -> tuple:
    value = f"{theirs.value} ± {theirs.error}" if theirs.error else theirs.value
    return (
        paper,
        theirs.source,
        theirs.quantity,
        value,
        *ours,
        theirs.standing,
        theirs.verdict(ours),
        theirs.remark,
    )


def _one_paper(paper: str, folder: Path, pool: Pool, tell: Callable[[str], None]) -> Result:
    rows, pictures = [], []
    for experiment in PAPERS[paper][1]:
        more, found = judge(Bench(paper, folder, pool), experiment)
        rows += more
        for caption, figure in found.figures.items():
            pictures.append(style.picture(figure, f"{paper} {caption[:24]}", caption))
        tell(f"Finished {paper}: {experiment.__name__.replace('_', ' ')}.")
    untestable = [each for each in read_published(paper) if not each.experiment]
    rows += [_row(paper, each, Estimate(math.nan)) for each in untestable]
    return Result(pd.DataFrame(rows, columns=COLUMNS), pictures)


def papers_named(paper: str | None) -> list[str]:
    """All, or the one that a name or its start means."""
    names = [name for name in PAPERS if name.startswith((paper or "").lower())]
    if not names:
        raise InputError(f'There is no paper "{paper}". {suggestion(str(paper), PAPERS)}')
    return names


def reproduce(
    papers: Sequence[str], folder: Path, tell: Callable[[str], None]
) -> dict[str, Result]:
    """Run every experiment of `papers`. Their stores are kept under `folder`."""
    # Compiling takes most of the time, so each paper has one worker and they run side by side.
    # The pools close first, so that an interruption ends the threads at once.
    with ThreadPoolExecutor(hardware.core_count()) as threads, ExitStack() as stack:
        pools = [stack.enter_context(Pool(hardware.Hardware("one core"))) for _ in papers]
        running = [
            threads.submit(_one_paper, paper, folder, pool, tell)
            for paper, pool in zip(papers, pools, strict=True)
        ]
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        results = [awaited(each) for each in running]
    return dict(sorted(zip(papers, results, strict=True)))
