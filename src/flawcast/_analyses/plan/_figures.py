"""The figures of a plan."""

from flawcast._analyses.plan._run import Outcome
from flawcast._report import Drawing


def figures(outcome: Outcome) -> dict[str, Drawing]:
    """Every figure, by the name of its file."""
    captions = {
        "replacements": "The replacements that each outage will need.",
        "substandard": "Components past the limit if none were replaced.",
    }
    drawings = Drawing.each("planning", captions, outcome.plan)
    if (economics := outcome.economics) is not None:
        price = outcome.spec.refurbishment_cost
        drawings["refurbishment"] = Drawing.of(
            "The present cost against the date of refurbishment.",
            "planning.refurbishment",
            economics,
            price if isinstance(price, float) else None,
        )
        caption = "The probability that the present cost exceeds each amount."
        drawings["cost"] = Drawing.of(caption, "planning.cost", economics, seed=outcome.seed)
    if outcome.inspections is not None:
        captions = {"inspections": "The readings that should save the most."}
        drawings |= Drawing.each("planning", captions, outcome.inspections)
    return drawings
