"""``flawcast pod``: a POD curve from a trial."""

from pathlib import Path
from typing import Annotated

import typer

from flawcast.cli._analysis import analysis
from flawcast.cli._output import AsJson, Plots, Report, print_json, save_plots
from flawcast.cli._reading import Reading, with_reading


@with_reading("pod")
def command(
    file: Annotated[
        Path, typer.Argument(help="One row per flaw: its size, and a hit or a signal.")
    ],
    reading: Reading,
    link: Annotated[
        str | None,
        typer.Option(help="For hit/miss data: the link function, logit (the default) or probit."),
    ] = None,
    log_size: Annotated[
        bool | None,
        typer.Option(
            "--log-size/--plain-size", help="Fit against log size. By default only signal data are."
        ),
    ] = None,
    decision: Annotated[
        float | None,
        typer.Option(
            help="For signal data: the decision threshold, above which a flaw is detected."
        ),
    ] = None,
    floor: Annotated[
        float | None,
        typer.Option(help="For signal data: the recording threshold (left censoring)."),
    ] = None,
    saturation: Annotated[
        float | None, typer.Option(help="For signal data: the saturation level (right censoring).")
    ] = None,
    log_signal: Annotated[
        bool | None,
        typer.Option("--log-signal", help="For signal data: fit the log of the signal."),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(help="For signal data: the confidence bound, delta (the default) or profile."),
    ] = None,
    sides: Annotated[
        int | None,
        typer.Option(
            help="1 for a one-sided 95 % bound (default for signals), "
            "2 for the end of a two-sided 95 % interval (default for hit/miss data)."
        ),
    ] = None,
    as_json: AsJson = False,
    plots: Plots = None,
    report: Report = None,
) -> None:
    """Fit a probability of detection (POD) curve, with a50, a90 and a90/95."""
    from flawcast._analyses.pod import figures

    keys = {
        "file": file,
        "read": reading or None,
        "link": link,
        "log_size": log_size,
        "decision": decision,
        "floor": floor,
        "saturation": saturation,
        "log_signal": log_signal,
        "method": method,
        "sides": sides,
    }
    with analysis(file.stem, {"pod": keys}, report=report) as (outcome,):
        if as_json:
            print_json({**outcome.fit.to_dict(), "source": outcome.trial.source})
        else:
            print(outcome.fit.summary(), outcome.trial.summary(), sep="\n\n")
        if plots is not None:
            save_plots(plots, figures(outcome))
