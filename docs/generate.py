"""Refresh the generated parts of the manual.

python docs/generate.py [FOLDER]    FOLDER, from `jaxlarva reproduce`, updates the validation table
"""

import json
import re
import sys
from pathlib import Path

import pandas as pd

from jaxlarva.biology import background
from jaxlarva.engine.outputs import VARIABLES
from jaxlarva.report.references import REFERENCES
from jaxlarva.reproduce import compare
from jaxlarva.reproduce.page import as_text, tally
from jaxlarva.reproduce.published import RULE
from jaxlarva.scenario import listing, schema
from jaxlarva.scenario.layered_entries import declarations_of

DOCS = Path(__file__).parent


def markdown(rows: list) -> str:
    heading, *body = ("| " + " | ".join(map(str, row)) + " |" for row in rows)
    return "\n".join([heading, "|---" * len(rows[0]) + "|", *body])


def parameter_tables() -> str:
    """What every scenario has, then what each choice of law adds."""
    bare = {f"{section}.NAME.any": 0 for section in schema.NAMED_SECTIONS}
    bare |= {"predators.NAME.encounter.law": "", "predators.NAME.attack.law": ""}
    bare["growth.law"] = ""
    common = declarations_of(bare, {})
    with_eggs = declarations_of(bare | {"eggs.law": ""}, {})
    sections = {"Every scenario": common}
    sections["With eggs"] = {key: each for key, each in with_eggs.items() if key not in common}
    choices = {"growth.law": schema.GROWTH.options, "background.law": background.LAWS}
    choices |= {"eggs.law": schema.EGGS.options, "eggs.mortality.law": schema.EGG_MORTALITY.options}
    choices |= {
        f"predators.NAME.{key}.law": each.options for key, each in schema.PREDATOR_LAWS.items()
    }
    for path, laws in choices.items():
        for law in laws:
            found = declarations_of(bare | {path: law}, {})
            shown = with_eggs if path.startswith("eggs.") else common
            sections[f'`{path} = "{law}"`'] = {
                k: each for k, each in found.items() if k not in shown
            }

    def row(path: str, each: schema.Declaration) -> tuple:
        default = each.default if each.default is not None else "none" if each.optional else ""
        return f"`{path}`", default, *listing.describe(each)

    heading = ("Path", "Default", *listing.HEADINGS[2:])
    return "\n\n".join(
        f"## {title}\n\n{markdown([heading, *(row(*item) for item in declared.items())])}"
        for title, declared in sections.items()
        if declared
    )


def gpu_table() -> str:
    costs = json.loads((DOCS.parent / "jaxlarva/compute/gpu_cost.json").read_text("utf-8"))
    rows = {
        "Bytes for a living larva-day": "{bytes_per_living_larva_day:,.0f}",
        "Computed lanes that are alive": "{alive_share:.0%}",
        "Batches; memory of one, MB": "{batches}; {memory_mb:,}",
        "Launches; round trips": "{launches:,}; {round_trips:,}",
        "Most registers; bytes spilled": "{registers}; {spilled_bytes}",
        "Predicted ns for a living larva-day: A100; H100": "{predicted_ns[a100]:.2g}; "
        "{predicted_ns[h100]:.2g}",
        "Predicted seconds for the whole sweep, A100": "{seconds:.2g}",
    }
    for each in costs.values():
        each["seconds"] = each["living_larva_days"] * each["predicted_ns"]["a100"] / 1e9
    header = ("", *(name.replace("_", " ").capitalize() for name in costs))
    body = [(row, *map(text.format_map, costs.values())) for row, text in rows.items()]
    return markdown([header, *body])


def generated() -> dict[tuple[str, str], str]:
    """By page and marker, the parts that follow from the code alone."""
    variables = [
        (
            f"`{name}`",
            f"`{each.saved_by}`" if each.saved_by else "always",
            ", ".join(each.dimensions),
            each.unit,
            each.long_name,
        )
        for name, each in VARIABLES.items()
    ]
    papers = sorted(
        REFERENCES[title] for title, _ in compare.PAPERS.values() if title in REFERENCES
    )
    return {
        ("gpu.md", "gpu"): gpu_table(),
        ("parameters.md", "parameters"): parameter_tables(),
        ("store.md", "variables"): markdown(
            [("Variable", "`save`", "Further dimensions", "Unit", "Meaning"), *variables]
        ),
        ("validation.md", "references"): "\n".join(f"- {each}" for each in papers),
    }


def validation_table(folder: Path) -> str:
    table = pd.read_csv(folder / "comparison.csv", dtype={"published": str}).fillna({"remark": ""})
    parts = [f"{RULE} A figure after ± is a standard error.", markdown(tally(table))]
    for paper, rows in table.groupby("paper"):
        parts += [f"### {paper}", markdown(as_text(rows))]
    return "\n\n".join(parts)


if __name__ == "__main__":
    parts = generated()
    if sys.argv[1:]:
        parts["validation.md", "table"] = validation_table(Path(sys.argv[1]))
    for (page, marker), text in parts.items():
        before, after = re.split(
            f"(?s)<!-- {marker} -->.*?<!-- end -->", (DOCS / page).read_text("utf-8")
        )
        (DOCS / page).write_text(f"{before}<!-- {marker} -->\n{text}\n<!-- end -->{after}", "utf-8")
