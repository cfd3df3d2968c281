"""Drawing a cohort, and sparing a run the draws that the run before it has made."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxlarva.biology.cohort import NEVER, Birth, Cohort, Stage, whole_days
from jaxlarva.biology.growth import Hatchling
from jaxlarva.engine import draws
from jaxlarva.engine.lanes import Tree, computed_once, look_up
from jaxlarva.engine.larvae import Larvae
from jaxlarva.engine.model import Model
from jaxlarva.engine.outputs import Request
from jaxlarva.engine.quasi_random import even_shares, toward_the_tails
from jaxlarva.quantities.distributions import Fixed

# With a space, these cannot be the name of a law's own trait.
_SIZE, _FIRST_DAY, _TRACK = "hatch size", "first day", "on track"


class Brood(NamedTuple):
    """The numbers of a model that hatching reads, and that can differ between points."""

    cohort: Cohort
    hatchling: Hatchling

    @classmethod
    def of(cls, model: Model) -> "Brood":
        """From a whole model."""
        return cls(model.cohort, model.growth.hatchling())

    @property
    def traits(self) -> dict[str, Any]:
        """All that a larva draws, or shares with the others. Tracks leave it no first day."""
        _, hatch_day, spawn_day, length_mm, mass_ug = self.cohort
        own = {_SIZE: mass_ug or length_mm, _FIRST_DAY: spawn_day or hatch_day}
        return {name: each for name, each in own.items() if each} | dict(self.hatchling.traits)


class Lots(NamedTuple):
    """The random numbers of hatching: a start for `life`, and a uniform share for each trait."""

    life: Array
    shares: dict[str, Array]


class Nursery(NamedTuple):
    """A whole cohort of one block, and all that it came from."""

    key: draws.Words
    lots: Lots
    brood: Brood
    larvae: Larvae


def hatch(model: Model, key: draws.Words, number: Array, request: Request) -> Larvae:
    """The larvae with these numbers. Numbers past the size of the cohort are padding."""
    lots = _lots(model, request, key, number)
    return _larvae(model, request, Brood.of(model), lots, number)


def empty_nursery(model: Model, key: draws.Words, lanes: int, request: Request) -> Nursery:
    """Zeros in the shape of what `hatch_again` gives."""

    def full(brood: Brood) -> Nursery:
        number = jnp.arange(lanes, dtype=jnp.int32)
        lots = _lots(model, request, key, number)
        return Nursery(key, lots, brood, _larvae(model, request, brood, lots, number))

    return jax.tree.map(jnp.zeros_like, jax.eval_shape(full, Brood.of(model)))


def hatch_again(
    last: Nursery, is_empty: Array, model: Model, key: draws.Words, request: Request
) -> Nursery:
    """What `hatch` gives for a whole cohort, with only those stages redone whose inputs changed."""
    brood = Brood.of(model)
    number = jnp.arange(len(last.larvae.life), dtype=jnp.int32)
    new_key = is_empty | _differ(key, last.key)
    lots = _redone(new_key, partial(_lots, model, request), (key, number), last.lots)
    grow = partial(_larvae, model, request)
    larvae = _redone(new_key | _differ(brood, last.brood), grow, (brood, lots, number), last.larvae)
    return Nursery(key, lots, brood, larvae)


def _differ(one: Any, other: Any) -> Array:
    by_leaf = jax.tree.map(lambda a, b: jnp.any(a != b), one, other)
    return reduce(jnp.logical_or, jax.tree.leaves(by_leaf))


def _redone(is_stale: Array, compute: Callable[..., Tree], inputs: tuple, kept: Tree) -> Tree:
    """A loop of no turns leaves `kept` where it is, and a branch would copy it."""

    def again(turn: Array, _: Tree) -> Tree:
        # Tying the inputs to the turn keeps XLA from moving the work out of the loop.
        return compute(*lax.optimization_barrier((inputs, turn))[0])

    return lax.fori_loop(0, is_stale.astype(jnp.int32), again, kept)


def _lots(model: Model, request: Request, key: draws.Words, number: Array) -> Lots:
    brood = Brood.of(model)
    # A trait's place here fixes its draws, whether or not the others vary.
    first, *further = sorted(brood.hatchling.traits) or [""]
    ahead = _drawn_ahead(model, request)
    names = [first, _SIZE, _FIRST_DAY, *further, *ahead]
    if request.expected_larvae:
        life = jnp.ones(number.shape, jnp.float32)
        shares = even_shares(key, number, request.expected_larvae, len(names))
    else:
        life = draws.exponential(draws.word(key, number, 0, draws.FATE))
        word = computed_once(lambda: draws.word(key, number, 0, draws.TRAITS), number[0])
        more = (draws.word(key, number, 0, draws.TRAITS + n) for n in range(1, len(names) - 1))
        shares = [draws.uniform(each) for each in (word, draws.partner(word), *more)]
    by_name = dict(zip(names, shares, strict=True))
    varying = (name for name, trait in brood.traits.items() if not isinstance(trait, Fixed))
    drawn = {name: by_name[name] for name in varying}
    for name in drawn if request.expected_tails else ():
        drawn[name], weight = toward_the_tails(drawn[name])
        life *= weight
    if model.drift:
        drawn[_TRACK] = draws.uniform(draws.word(key, 0, 0, draws.TRACKS))
    return Lots(life, drawn | {name: by_name[name] for name in ahead})


def _drawn_ahead(model: Model, request: Request) -> tuple[str, ...]:
    return model.growth.DRAWN_AHEAD if request.expected_larvae and request.draws_ahead else ()


def _larvae(model: Model, request: Request, brood: Brood, lots: Lots, number: Array) -> Larvae:
    """`model` gives only what no point changes: which stages there are, and the tracks."""

    def value(name: str, trait: Any) -> Array:
        if isinstance(trait, Fixed):
            return trait.value
        share = lots.shares[name]
        return whole_days(trait, share) if name == _FIRST_DAY else trait.quantile(share)

    count = request.expected_larvae or brood.cohort.size.astype(jnp.int32)
    drawn = {name: value(name, trait) for name, trait in brood.traits.items()}
    drawn |= {name: lots.shares[name] for name in _drawn_ahead(model, request)}
    size, track, lost_at = drawn.pop(_SIZE), None, None
    if model.drift:
        track = model.drift.tracks_of(number, count, lots.shares[_TRACK])
        drawn[_FIRST_DAY], lost_at = jax.tree.map(partial(look_up, index=track), model.drift[:2])
    first_day = drawn.pop(_FIRST_DAY)
    body, traits = brood.hatchling.body(size, brood.cohort.mass_ug is not None, drawn)
    birth = Birth(None, first_day, body.length_mm, traits, track, lost_at)
    never = jnp.float32(NEVER)
    stage = Stage(0 * never, never) if model.eggs.incubation else Stage()
    stage = stage._replace(recruited_at=never) if jax.tree.leaves(model.recruitment) else stage
    body, stage = jax.tree.map(lambda each: jnp.broadcast_to(each, number.shape), (body, stage))
    return Larvae(jnp.where(number < count, lots.life, 0), body, stage, birth)
