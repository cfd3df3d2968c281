"""Cowan, Houde and Rose (1996): Table 3 and Figs 2-9."""

import numpy as np

from jaxlarva.reproduce import plots
from jaxlarva.reproduce.bench import Bench, Findings, mean

_FIGURES = {
    "Fig. 2, ctenophores": ("small ctenophore", "large ctenophore"),
    "Figs 3 and 4, medusae": ("small medusa", "large medusa"),
    "Figs 5 and 6, fish": ("fish", "optimal fish"),
}


def table_3(bench: Bench) -> Findings:
    """Survival and size selection under each predator, and the daily series behind them."""
    points, found = bench.labelled("table_3"), Findings()
    for label, runs in points.items():
        found.values |= {
            f"{label}: survival (%)": mean(100 * runs.survival),
            f"{label}: survivors' length (mm)": mean(runs.survivor_length_mm),
            f"{label}: length of the last day's dead (mm)": mean(runs.dead_length_mm.sel(day=20)),
            f"{label}: threshold day": mean(runs.threshold_day),
            f"{label}: deaths before the threshold (%)": mean(100 * runs.deaths_before_threshold),
            f"{label}: final length ratio": mean(runs.final_length_ratio),
        }
    printed = [runs.survival for label, runs in points.items() if label.startswith("optimal")]
    for reading, (slow, fast) in {
        "": printed,
        ", refitted": bench.run("optimal_fish_refitted").survival,
    }.items():
        found.values[f"optimal fish{reading}: change in survival with faster growth (%)"] = mean(
            100 * (fast - slow)
        )
    for name, predators in _FIGURES.items():
        panels = {
            label: {
                "Living": (runs.day, runs.living_length_mm.mean("replicate")),
                "The day's dead": (runs.day, runs.dead_length_mm.mean("replicate")),
            }
            for label, runs in points.items()
            if label.partition(",")[0] in predators
        }
        caption = f"{name}: lengths of the living and the dead. G is the growth rate's mean (SD)."
        found.figures[caption] = plots.lines(panels, "Day", "Mean length (mm)")
    eaten = {
        label: (runs.day, runs.daily_deaths.sum("cause").mean("replicate"))
        for label, runs in points.items()
        if label.startswith("optimal")
    }
    found.figures["Fig. 7: larvae eaten by optimal fish."] = plots.lines(
        {"": eaten}, "Day", "Larvae eaten (d⁻¹)"
    )
    return found


def figures_8_and_9(bench: Bench) -> Findings:
    """Who is eaten by which predator, and who is left."""
    points, found = bench.labelled("figures_8_9"), Findings()
    combined = points.pop("combined")
    eaten = {
        cause: (
            combined.length_mm + 1,
            100 * np.cumsum(plots.shares(combined.deaths_by_length.sel(cause=cause))),
        )
        for cause in combined.cause.values[:3]
    }
    found.figures["Fig. 8: lengths at death, by predator."] = plots.lines(
        {"": eaten}, "Length (mm)", "Cumulative share (%)"
    )
    panels = {}
    for label, runs in points.items():
        found.values[f"{label}: survivors' length (mm)"] = mean(runs.survivor_length_mm)
        panels[label] = {
            f"Day {day}": (
                runs.length_mm + 0.5,
                plots.shares(runs.length_frequency.sel(length_day=day)),
            )
            for day in runs.length_day.values
        }
    found.figures["Fig. 9: lengths of survivors."] = plots.lines(
        panels, "Length (mm)", "Share of survivors", columns=3
    )
    return found


EXPERIMENTS = (table_3, figures_8_and_9)
