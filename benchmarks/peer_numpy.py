"""The workloads in plain NumPy, dropping the dead every day.

Each returns, by replicate and day: the living, their summed length, the eaten, and then the
starved (Letcher) or the summed length of the eaten (Cowan).
"""

import numpy as np

NODES_PER_MM = 16
LIGHT = 13 / 24
# Length, mass, density, greatest capture success, and squared mass at half of it.
PREY = (
    (0.20, 0.182, 0.2, 0.95, 10.0),
    (0.25, 0.282, 0.075, 0.90, 750.0),
    (0.50, 1.410, 0.005, 0.70, 5e7),
    (0.83, 4.988, 0.0005, 0.90, 5e8),
)


def at_length(table, length):
    return np.interp(length * NODES_PER_MM, np.arange(len(table)), table)


def fed_mass(rng, mass, length, level):
    prey_mm, prey_ug, per_ml, success_max, success_half = np.array(PREY).T[:, :, None]
    log_length = np.log(length)
    angle = np.radians(0.0167 * np.exp(9.14 - 2.4 * log_length + 0.229 * log_length**2))
    searched = 0.776 * length**1.07 * np.pi / 8000 / np.tan(angle / 2) ** 2 * LIGHT * level
    met = searched * prey_mm**2 * per_ml
    reward = prey_ug * success_max * mass**2 / (success_half + mass**2)
    handling = np.exp(np.minimum(0.264 * np.exp(16.15287 * prey_mm / length), 30))
    profit, busy = reward / handling, met * handling
    met = met * (profit > (busy[:, None] * (profit[:, None] - profit).clip(0)).sum(0))
    mean, variance = 86400 * (met * reward).sum(0), 86400 * (met * reward * prey_ug).sum(0)
    eaten = rng.normal(mean, np.sqrt(variance)) / (1 + (met * handling).sum(0))
    eaten = eaten.clip(0, 2.8275 * mass**0.8496)
    efficiency = 0.8 - 0.2 * np.exp(0.02 - 0.002 * mass)
    upkeep = (1 + 1.5 * LIGHT) * 4500 * mass / (45000 + mass)
    ration, loss = upkeep / (1 - 0.3 * efficiency), mass * (1 - 0.75 ** (1 / (0.801 * length)))
    hungry = loss + ration * (1 - (loss / ration) ** (eaten / ration))
    cost = np.where(eaten >= ration, upkeep + 0.3 * efficiency * eaten, hungry)
    return mass + efficiency * eaten - cost


def letcher(rng, hazard, level, replicates):
    sums = np.zeros((replicates, 60, 4))
    for daily in sums:
        mass = peak = np.full(7500, 25.0)
        length = (peak / 0.1674) ** (1 / 3.837)
        in_patch, budget = rng.random(7500) < 0.14, rng.standard_exponential(7500)
        for day in range(60):
            chance = rng.random(len(mass))
            in_patch = np.where(chance < 0.1, chance < 0.014, in_patch)
            if day > 2:
                mass = fed_mass(rng, mass, length, level / 1.28 * (1 + 2 * in_patch))
                peak = np.maximum(peak, mass)
                length = (peak / 0.1674) ** (1 / 3.837)
            budget -= at_length(hazard, length)
            starved = mass <= 0.75 * peak
            lives = ~starved & (budget > 0)
            daily[day] = lives.sum(), length[lives].sum(), (~lives & ~starved).sum(), starved.sum()
            mass, peak, length, in_patch, budget = (
                each[lives] for each in (mass, peak, length, in_patch, budget)
            )
            if not len(mass):
                break
    return sums


def within(rng, mean, sd, low, high):
    values = rng.normal(mean, sd, 5000)
    while len(outside := np.flatnonzero((values < low) | (values > high))):
        values[outside] = rng.normal(mean, sd, len(outside))
    return values


def cowan(rng, hazard, growth, replicates):
    sums = np.zeros((replicates, 20, 4))
    for daily in sums:
        length, rate = within(rng, 2, 0.1, 1.8, 2.2), within(rng, growth, 0.2, 0, 1)
        budget = rng.standard_exponential(5000)
        for day in range(20):
            length += rate
            budget -= at_length(hazard, length)
            lives = budget > 0
            daily[day] = lives.sum(), length[lives].sum(), (~lives).sum(), length[~lives].sum()
            length, rate, budget = length[lives], rate[lives], budget[lives]
    return sums
