"""The workloads as compiled loops that draw encounters and captures as the papers do."""

from math import exp, log

import numpy as np

from peer_numba import all_terms, at_length, compiled, in_diet, next_mass, searched_ml, within
from peer_numpy import PREY


@compiled
def letcher(rng, rates, level, replicates):
    sums = np.zeros((replicates, 60, 4))
    for replicate in range(replicates):
        for _ in range(7500):
            mass = peak = 25.0
            in_patch = rng.random() < 0.14
            for day in range(60):
                if rng.random() < 0.1:
                    in_patch = rng.random() < 0.14
                if day > 2:
                    log_length = log(peak / 0.1674) / 3.837
                    searched = searched_ml(log_length, (3 if in_patch else 1) * level / 1.28)
                    terms = all_terms(searched, mass, exp(log_length))
                    caught, seconds = 0.0, 1.0
                    for kind in range(4):
                        if in_diet(terms, kind):
                            met = searched * PREY[kind][0] ** 2 * PREY[kind][2]
                            captures = rng.binomial(rng.poisson(86400 * met), terms[kind][0] / met)
                            caught += captures * PREY[kind][1]
                            seconds += terms[kind][1]
                    mass = next_mass(mass, exp(log_length), caught / seconds)
                    peak = max(peak, mass)
                    if mass <= 0.75 * peak:
                        sums[replicate, day, 3] += 1
                        break
                length = (peak / 0.1674) ** (1 / 3.837)
                meetings, chance = (
                    rng.poisson(at_length(rates[0], length)),
                    at_length(rates[1], length),
                )
                if 0 < meetings < 6 and rng.random() < (1 - chance) ** (meetings - 1) * chance:
                    sums[replicate, day, 2] += 1
                    break
                sums[replicate, day, 0] += 1
                sums[replicate, day, 1] += length
    return sums


@compiled
def cowan(rng, rates, growth, replicates):
    sums, by_medusa = np.zeros((replicates, 20, 4)), rates[0].T.copy()
    for replicate in range(replicates):
        for _ in range(5000):
            length, rate = within(rng, 2.0, 0.1, 1.8, 2.2), within(rng, growth, 0.2, 0.0, 1.0)
            for day in range(20):
                length += rate
                captures, chance = 0, at_length(rates[1], length)
                for medusa in range(len(by_medusa)):
                    meetings = rng.poisson(at_length(by_medusa[medusa], length))
                    captures += rng.binomial(meetings, chance) if meetings else 0
                column = 2 if captures else 0
                sums[replicate, day, column] += 1
                sums[replicate, day, column + 1] += length
                if captures:
                    break
    return sums
