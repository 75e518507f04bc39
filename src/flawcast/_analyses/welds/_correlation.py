"""The same answers at illustrative correlations between misses."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import flawcast as fc
from flawcast._analyses.welds._run import Outcome, Part

ILLUSTRATIVE = (0.0, 0.5, 0.8)
CAVEAT = "Those correlations are illustrations, not measurements."


def is_shown(outcome: Outcome) -> bool:
    """Whether a correlation is stated, or the pipe solution makes the answer depend on it."""
    return any(part.states_correlation or part.is_pipe for part in outcome.parts.values())


def _segment(part: Part, correlation: float) -> "fc.markov.Segment":
    model = part.check.pathwise._with_correlation(correlation)
    return replace(part.segment, model=model, history=part.history)


def risks(
    outcome: Outcome, programmes: Mapping[str, Any]
) -> dict[float, dict[str, "fc.markov.Risk"]]:
    """The system's pathwise risk, by correlation and then by programme."""
    found = {}
    for correlation in ILLUSTRATIVE:
        segments = [_segment(part, correlation) for part in outcome.parts.values()]
        system = fc.markov.System(segments, outcome.years)
        found[correlation] = {name: system.risk(years) for name, years in programmes.items()}
    return found


def probabilities(part: Part, years: int) -> dict[str, dict[float, float]]:
    """One weld's pathwise probability of failure, by schedule and then by correlation."""
    answers, segment = part.check.answers["pathwise"], part.segment
    schedules = [answer.planned for answer in answers.values()]
    options: dict[str, Any] = {"years": years, "start": segment.start, "history": part.history}
    columns = [
        _segment(part, correlation).model.compare(schedules, segment.pod, **options).table()
        for correlation in ILLUSTRATIVE
    ]
    rows = zip(*(column["failed_at_end"] for column in columns), strict=True)
    return {
        name: dict(zip(ILLUSTRATIVE, row, strict=True))
        for name, row in zip(answers, rows, strict=True)
    }
