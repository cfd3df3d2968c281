"""The days before the first egg hatches, which need no growth, predators or sums of larvae.

Most of a cohort's days are often spent so. A CPU takes them apart from the rest.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
from jax import Array, lax

from jaxlarva.biology.cohort import NEVER
from jaxlarva.biology.conditions import Today
from jaxlarva.biology.growth import Growth, Luck
from jaxlarva.engine.block_day import Block, Progress, next_day
from jaxlarva.engine.lanes import least
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.model import Model
from jaxlarva.engine.step import developed

_OVER_EGGS = ("eggs", "dead eggs", "dead", "each")


@dataclass(frozen=True)
class _NotYet(Growth):
    NS_PER_LARVA_DAY = 0

    def feed_and_grow(self, today: Today, luck: Luck) -> Any:
        return today.body


def _for_eggs(model: Model) -> Model:
    """With nothing that acts on larvae. Each cause keeps its place, which is its code."""
    structure = replace(model.structure, predators=(), other_causes=model.structure.causes)
    return model._replace(
        structure=structure, growth=_NotYet(), predators=(), background=None, periods=()
    )


def incubated(block: Block, start: Progress) -> Progress:
    """The block on the eve of its first hatching."""
    run, whole = block.run, start.larvae
    if not (whole.birth.first_day.ndim or "larvae" in run.request.save):
        # Eggs that share their spawning and their water develop as one, until the run ends.
        shared = jax.tree.map(lambda lanes: lanes[0], whole.stage)
        whole = whole._replace(stage=shared._replace(recruited_at=whole.stage.recruited_at))
    sums = [each for each in block.sums if each.over in _OVER_EGGS]
    as_eggs = block._replace(run=run._replace(model=_for_eggs(run.model)), sums=sums, tables=())

    def nobody_hatches(now: Progress) -> Array:
        hatch_day = now.larvae._replace(stage=developed(run, now.day + 1, now.larvae)).hatch_day
        return (now.day < run.last_day) & (least(hatch_day) == NEVER)

    # One body stands for all, so that no day copies a column of them.
    body = jax.tree.map(lambda lanes: lanes[0], whole.body)
    eggs = Larvae(whole.life, body, whole.stage._replace(recruited_at=None), whole.birth)
    now = lax.while_loop(nobody_hatches, partial(next_day, as_eggs), start._replace(larvae=eggs))
    stage = now.larvae.stage._replace(recruited_at=whole.stage.recruited_at)
    return now._replace(larvae=whole._replace(life=now.larvae.life, stage=stage))
