"""The four papers, written out plainly in NumPy. It shares no code or data with the package.

Everything is drawn as the papers draw it: encounters and captures for each larva with each prey
type and each predator, on each day. Symbols are the papers' own.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats


def redrawn(rng, count, mean, sd, low=0.0, high=np.inf):
    values = rng.normal(mean, sd, count)
    while (bad := (values < low) | (values > high)).any():
        values[bad] = rng.normal(mean, sd, bad.sum())
    return values


def spread_evenly(count, mean, sd, low, high):
    shares = (np.arange(count) + 0.5) / count
    return stats.truncnorm.ppf(shares, (low - mean) / sd, (high - mean) / sd, mean, sd)


def relative_speed(a, b):
    return np.where(a > b, (b**2 + 3 * a**2) / (3 * a), (a**2 + 3 * b**2) / (3 * b))


def captures(rng, encounters, chance):
    """How many of the predators' Poisson encounters with each larva end in a capture."""
    return rng.binomial(rng.poisson(encounters), np.clip(chance, 0, 1)).sum(axis=1)


@dataclass
class Letcher:
    """Letcher et al. (1996), Table 2, with the two fitted patch values."""

    AvgStart: float = 25
    SdStart: float = 0
    AvgPreyDen: float = 0.64
    PatchFrac: float = 0.14
    PatchMix: float = 0.10
    PatchRatio: float = 3
    Thresh: float = 0.75
    Light: float = 13 / 24
    SV: float = 1
    CS: float = 1
    HT: float = 1
    AE: float = 1
    TC: float = 1
    Cmax: float = 1
    PyMass: tuple = (0.182, 0.282, 1.410, 4.988)
    PyLen: tuple = (0.20, 0.25, 0.50, 0.83)
    PyDen: tuple = (0.2, 0.075, 0.005, 0.0005)
    CSNum: tuple = (0.95, 0.90, 0.70, 0.90)
    CSDen: tuple = (10, 750, 5e7, 5e8)
    warmth: float = 1  # multiplies routine metabolism

    def hatch(self, rng, count):
        W = redrawn(rng, count, self.AvgStart, self.SdStart, 0.1 * self.AvgStart)
        L = (W / 0.1674) ** (1 / 3.837)
        patch = rng.random(count) < self.PatchFrac
        return {"W": W, "Wmax": W.copy(), "L": L, "FF": 4.09 - 0.237 * L, "patch": patch}

    def diet(self, W, L, level):
        """Encounter rates, capture success and handling times, with rates 0 outside the diet."""
        PyMass, PyLen, PyDen = np.array(self.PyMass), np.array(self.PyLen), np.array(self.PyDen)
        W, L, level = W[:, None], L[:, None], level[:, None]
        alpha = 0.0167 * np.exp(9.14 - 2.4 * np.log(L) + 0.229 * np.log(L) ** 2)
        RD = PyLen / (2 * np.tan(np.radians(alpha) / 2))
        SV = self.SV * 0.776 * L**1.07 * np.pi * RD**2 * 0.5 / 1000
        ER = SV * PyDen * level * self.Light
        CS = np.minimum(1, self.CS * np.array(self.CSNum) * W**2 / (np.array(self.CSDen) + W**2))
        HT = self.HT * np.exp(np.minimum(30, 0.264 * 10 ** (7.0151 * PyLen / L)))
        order = np.argsort(-PyMass * CS / HT, axis=1)
        gain = np.take_along_axis(PyMass * ER * CS, order, 1).cumsum(1)
        time = 1 + np.take_along_axis(ER * HT, order, 1).cumsum(1)
        eaten = np.argsort(order, axis=1) <= (gain / time).argmax(1)[:, None]
        return ER * eaten, CS, HT

    def grow(self, rng, fish, age):
        moves = rng.random(len(age)) < self.PatchMix
        fish["patch"] = np.where(moves, rng.random(len(age)) < self.PatchFrac, fish["patch"])
        level = self.AvgPreyDen / (1 + (self.PatchRatio - 1) * self.PatchFrac)
        W, L = fish["W"], fish["L"]
        ER, CS, HT = self.diet(W, L, level * np.where(fish["patch"], self.PatchRatio, 1))
        caught = rng.binomial(rng.poisson(86400 * ER), CS)
        intake = (caught * np.array(self.PyMass)).sum(1) / (1 + (ER * HT).sum(1))
        intake = np.minimum(intake, self.Cmax * 2.8275 * W**0.8496)
        AE = self.AE * 0.8 * (1 - 0.25 * np.exp(-0.002 * (W - 10)))
        R = self.warmth * 4500 * W / (45000 + W) * (1 + 1.5 * self.Light)
        Maint = R / (1 - 0.3 * AE)
        b = (1 - self.Thresh ** (1 / (0.801 * L))) * W
        hungry = b + Maint * (1 - np.exp(np.log(b / Maint) * intake / Maint))
        TC = self.TC * np.where(intake >= Maint, R + 0.3 * AE * intake, hungry)
        fish["W"] = np.where(age >= fish["FF"], W + intake * AE - TC, W)
        fish["Wmax"] = np.maximum(fish["Wmax"], fish["W"])
        fish["L"] = (fish["Wmax"] / 0.1674) ** (1 / 3.837)
        return fish["W"] <= self.Thresh * fish["Wmax"]


@dataclass
class Linear:
    """Cowan's and Paradis' larvae."""

    L0: tuple = (2.0, 0.1, 1.8, 2.2)
    G: tuple = (0.5, 0.2, 0.0, 1.0)

    def hatch(self, rng, count):
        return {"L": redrawn(rng, count, *self.L0), "G": redrawn(rng, count, *self.G)}

    def grow(self, rng, fish, age):
        fish["L"] = fish["L"] + fish["G"]
        return np.zeros(len(age), bool)


@dataclass
class Proportional:
    """Fulford's larvae."""

    g: tuple = (0.04, 0.001)

    def hatch(self, rng, count):
        L0 = redrawn(rng, count, 5.7, 0.13)
        return {"L0": L0, "L": L0.copy(), "g": redrawn(rng, count, *self.g)}

    def grow(self, rng, fish, age):
        fish["L"] = fish["L0"] * (1 + fish["g"]) ** (age - 1)
        return np.zeros(len(age), bool)


def letcher_speed(L):
    return 0.776 * L**1.07


@dataclass
class LetcherFish:
    PredSize: float = 50
    per_m3: float = 0.001
    Light: float = 13 / 24

    def captures(self, rng, L, day):
        v = 3 * self.PredSize
        radius = 0.8 * v + 2 * L / np.pi**2
        closing = (letcher_speed(L) ** 2 + 3 * v**2) / (3 * v)
        met = rng.poisson(np.pi * radius**2 * closing * self.per_m3 * 1e-9 * self.Light * 86400)
        z = 0.5 * np.maximum(0, 100 - ((self.PredSize / L + 3.37) / 44.76) ** -2.28) / 100
        first_lethal = rng.geometric(np.maximum(z, 1e-15))
        return ((first_lethal == met) & (met <= 5)).astype(int)


@dataclass
class CowanPredator:
    """`count` predators share the density. Their sizes are drawn, or spread over the quantiles."""

    kind: str
    per_m3: float
    size: tuple
    count: int = 16
    drawn: bool = False
    larva_speed: object = staticmethod(lambda L: 1.5 * L)
    Light: float = 13 / 24

    def start(self, rng):
        P = redrawn(rng, self.count, *self.size) if self.drawn else None
        self.P = (spread_evenly(self.count, *self.size) if P is None else P)[None]

    def rates(self, L):
        P, L = self.P, L[:, None]
        if self.kind == "ctenophore":
            R, speed, share, S = 0.3 * P, 0.025 * P, 1, 0.813 - 0.074 * L
        elif self.kind == "medusa":
            R, speed, share = 0.5 * P, 1.2 + 0.04 * P, 1
            S = (0.505 + 0.082 * L - 0.020 * L**2 + 0.0008 * L**3) * (L < 13)
        else:
            R, speed, share = 0.8 * P, 3 * P, 0.5
            S = 0.180 + 0.015 * L - 0.003 * L**2 + 0.0001 * L**3
            S = (S if self.kind == "fish" else 0.029 + 0.040 * L - 0.003 * L**2) * (L < 0.33 * P)
        swum = relative_speed(self.larva_speed(L) * self.Light * 86400, speed * 86400)
        E = share * np.pi * (R + 2 * L / np.pi**2) ** 2 * swum * 1e-9 * self.per_m3 / self.count
        return E, np.clip(S, 0, 1)

    def captures(self, rng, L, day):
        return captures(rng, *self.rates(L))


PARADIS = {  # a, b, c, d, g, h, i, mean size, its SD, classes
    "crustacean": (0.1, 0, 5, 1, -5.6, -1.0, 0, 10, 5, np.arange(1, 21)),
    "ctenophore": (0.5, 0, 1.16e-6, 1.22, -6.1, -2.1, -0.5, 20, 10, np.arange(1, 41)),
    "medusa": (0.5, 1.2, 0.4, 1, -7, -1.0, 0, 55, 27, np.arange(1, 111)),
    "fish": (0.8, 0, 1, 1, -2.0, -1.9, -0.4, 185, 80, np.arange(15, 356, 10)),
}


@dataclass
class ParadisPredator:
    kind: str
    A: float
    window: tuple = (1, 9999)
    m: float = 1
    as_listed: bool = False

    def start(self, rng):
        self.last_count = 0

    def rates(self, L):
        a, b, c, d, g, h, i, mean, sd, P = PARADIS[self.kind]
        f, L = stats.norm.pdf(P, mean, sd) / stats.norm.pdf(P, mean, sd).sum(), L[:, None]
        R, x = 2 / np.pi**2 * L + a * P, np.log(L / P)
        E = np.pi * 13 / 24 * 8.64e-5 * self.A * f * R**2 * relative_speed(L, b + c * P**d)
        return E, np.minimum(1, self.m * np.exp(g + h * x + i * x**2))

    def captures(self, rng, L, day):
        if not self.window[0] <= day <= self.window[1]:
            return np.zeros(len(L), int)
        if not self.as_listed:
            return captures(rng, *self.rates(L))
        E, S = self.rates(np.minimum(np.ceil(L) - 0.5, 49.5))
        picked = ((E / E.sum(1, keepdims=True)).cumsum(1) < rng.random((len(L), 1))).sum(1)
        E, S = (each[np.arange(len(L)), np.minimum(picked, E.shape[1] - 1)] for each in (E, S))
        reached = stats.poisson.pmf(np.arange(int(E.max()) + 2), E[:, None])
        reached = reached >= rng.random((len(L), 1))
        N = np.empty(len(L), int)
        for larva, (found, first) in enumerate(zip(reached.any(1), reached.argmax(1), strict=True)):
            N[larva] = self.last_count = first if found else self.last_count
        return rng.binomial(N, S)


FULFORD = {  # β1, β2, β3, logistic α, β
    "alewife": (453.2, 510.2, 41.7, -2.42, 0.18),
    "white_perch": (180.9, 204.9, 35.7, -1.50, 0.25),
    "yellow_perch": (325.4, 367.3, 40.2, -2.88, 0.26),
}


@dataclass
class FulfordFish:
    kind: str
    per_m3: float = 0.008
    window: tuple = (1, 9999)
    logistic: bool = False
    larva_speed: object = staticmethod(lambda L: L)
    seconds: float = 43200
    P = spread_evenly(24, 80, 20, 40, 120)[None]

    def rates(self, L):
        b1, b2, b3, alpha, beta = FULFORD[self.kind]
        P, L = self.P, L[:, None]
        swum = relative_speed(self.larva_speed(L), P) * self.seconds
        E = np.pi * (0.8 * P + 2 * L / np.pi**2) ** 2 * swum * 1e-9 * self.per_m3 / P.size
        capture = np.maximum(0, 1 - ((P / L + b1) / b2) ** -b3 / 100)
        if self.logistic:
            capture = 1 / (1 + np.exp(-alpha - beta * P / L))
        attack = np.clip((33.2 - 1.2 * P / L) / 27.2, 0, 1) if self.kind == "alewife" else 0.5
        return E, attack * capture

    def captures(self, rng, L, day):
        return captures(rng, *self.rates(L)) * (self.window[0] <= day <= self.window[1])


@dataclass
class Background:
    per_day: object  # a function of the day

    def captures(self, rng, L, day):
        return rng.poisson(self.per_day(day), len(L))


def fulford_hatch_days(rng, count):
    days = np.arange(1, 25)
    weights = stats.norm.pdf(days, 12.5, 4.5)
    return rng.choice(days, count, p=weights / weights.sum())


def run(rng, count, days, larvae, predators, hatch_days=None, grow_last=False, today=None):
    """One cohort. `today(day)` may give fields of the larvae and predators that change daily."""
    fish = larvae.hatch(rng, count)
    fish["hatch"] = hatch_days(rng, count) if hatch_days else np.ones(count, int)
    fish["first_L"] = fish["L"].copy()
    for predator in predators.values():
        getattr(predator, "start", lambda _: None)(rng)
    living, deaths = np.ones(count, bool), dict.fromkeys([*predators, "starvation"], 0)
    alive, dead_lengths = [], []

    def grow(day, laws):
        out = np.flatnonzero(living & (fish["hatch"] <= day))
        some = {key: column[out] for key, column in fish.items()}
        starved = laws.grow(rng, some, day - some["hatch"] + 1)
        for key, column in some.items():
            fish[key][out] = column
        living[out[starved]] = False
        deaths["starvation"] += starved.sum()
        dead_lengths.extend(some["L"][starved])

    for day in range(1, days + 1):
        changes = today(day) if today else {}
        laws = replace(larvae, **changes.get("larvae", {}))
        if not grow_last:
            grow(day, laws)
        out = np.flatnonzero(living & (fish["hatch"] <= day))
        if len(out) and predators:
            for name, predator in predators.items():
                vars(predator).update(changes.get(name, {}))
            hits = np.array(
                [each.captures(rng, fish["L"][out], day) for each in predators.values()]
            )
            # Of several captures of one larva in a day, any may have come first.
            killer = (hits.cumsum(0) <= rng.random(len(out)) * hits.sum(0)).sum(0)
            for index, name in enumerate(predators):
                deaths[name] += (killer == index).sum()
            living[out[hits.any(0)]] = False
            dead_lengths.extend(fish["L"][out[hits.any(0)]])
        if grow_last:
            grow(day, laws)
        alive.append((living & (fish["hatch"] <= day)).sum())
    living &= fish["hatch"] <= days
    return {
        "alive": np.array(alive),
        "deaths": deaths,
        "lengths": fish["L"][living],
        "hatch_days": fish["hatch"][living],
        "dead_lengths": np.array(dead_lengths),
    }
