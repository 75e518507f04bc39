"""``flawcast sizing``: a distribution of sizing error from a trial."""

from pathlib import Path
from typing import Annotated

import typer

from flawcast.cli._analysis import analysis
from flawcast.cli._output import AsJson, Plots, Report, Seed, print_json, save_plots
from flawcast.cli._reading import Reading, with_reading


@with_reading("sizing")
def command(
    file: Annotated[Path, typer.Argument(help="One row per reading: measured and true thickness.")],
    reading: Reading,
    law: Annotated[
        str,
        typer.Option(help="The distribution: normal, calibration (a line) or gev (extreme value)."),
    ] = "normal",
    block: Annotated[
        int | None,
        typer.Option(help="For gev: consecutive rows per block, in place of a block column."),
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    plots: Plots = None,
    report: Report = None,
) -> None:
    """Fit a distribution of sizing error, and test its goodness of fit."""
    from flawcast._analyses.sizing import figures

    keys = {"file": file, "read": reading or None, "law": law, "block": block, "seed": seed}
    with analysis(file.stem, {"sizing": keys}, report=report) as (outcome,):
        fit, trial = outcome.fit, outcome.trial
        if as_json:
            print_json({**fit.to_dict(), "unit": trial.unit, "source": trial.source})
        else:
            print(fit.summary(), trial.summary(), sep="\n\n")
        if plots is not None:
            save_plots(plots, figures(outcome))
    if not fit.converged:
        raise typer.Exit(1)
