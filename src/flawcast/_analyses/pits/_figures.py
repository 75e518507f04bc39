"""The figures of an analysis of pits."""

import re
from typing import Any

from flawcast._analyses.pits._assessment import Assessment
from flawcast._analyses.pits._run import Outcome
from flawcast._report import Drawing

_READINGS = {"readings": "The listed readings, under the counts that the model expects."}
_COUNTS = {"counts": "The pits listed at each outage, and how many there really were."}
_INSPECTION = {
    "depths": "The readings, the true depth of a pit, and the deepest pit.",
    "tail": "How many readings reach each depth, against what the model expects.",
    "chains": "The sampler's chains.",
}


def figures(outcome: Outcome) -> dict[str, Drawing]:
    """Every figure, by the name of its file."""
    return _of_outages(outcome) | (of_assessment(outcome.assessment) if outcome.assessment else {})


def of_assessment(assessment: Assessment) -> dict[str, Drawing]:
    """The figure of the operational assessment."""
    caption = "The risk against the length of the next run, and the pits from which it comes."
    drawing = Drawing.of(
        caption,
        "pitting.risk",
        assessment.forecast,
        limit=assessment.limit,
        probability=assessment.repairs[0].allowed,
        run=assessment.keys.run,
    )
    return {"risk": drawing}


def _of_outages(outcome: Outcome) -> dict[str, Drawing]:
    posteriors = outcome.outages.posteriors
    if len(posteriors) == 1:
        return Drawing.each("pitting", _READINGS | _INSPECTION, posteriors[outcome.latest])
    drawings = Drawing.each("pitting", _READINGS | _COUNTS, outcome.outages)
    for place, (name, posterior) in enumerate(posteriors.items(), 1):
        suffix = f"_{place}_{re.sub(r'[^A-Za-z0-9]+', '-', name)[:40]}"
        drawings |= {kind + suffix: each for kind, each in of_inspection(posterior).items()}
    return drawings


def of_inspection(posterior: Any) -> dict[str, Drawing]:
    """The figures of one list of pits."""
    return Drawing.each("pitting", _INSPECTION, posterior)
