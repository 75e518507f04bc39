"""The figures of one weld."""

from flawcast._analyses.welds._run import Part
from flawcast._report import Drawing


def figures(part: Part) -> dict[str, Drawing]:
    """Every figure, by the name of its file."""
    check = part.check
    drawings = {
        "paths": Drawing.of(
            "Crack depth against age.", "cracking.paths", part.paths, edges=check.chain.edges
        ),
        "yearly": Drawing.of("One weld's yearly probability of failure.", "markov.failure", check),
        "cumulative": Drawing.of(
            "One weld's probability of failure, by both methods.",
            "markov.failure",
            check,
            cumulative=True,
        ),
    }
    if part.frontier is not None:
        caption = "What each further inspection buys, in its best year."
        drawings["best"] = Drawing.of(caption, "markov.frontier", part.frontier)
    return drawings
