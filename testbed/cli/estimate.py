"""`testbed estimate`."""

from pathlib import Path
from typing import Annotated

import typer

import testbed
from testbed.cli import options


def estimate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The recording.")],
    frequency: Annotated[list[float], typer.Option(metavar="HZ", help="Repeatable.")],
    sound_speed: Annotated[float, typer.Option(metavar="M_S", help="At the array.")],
    spacing: Annotated[float | None, typer.Option(metavar="M", help="Of a uniform line.")] = None,
    positions: Annotated[Path | None, typer.Option(metavar="FILE", help="In metres.")] = None,
    estimators: options.Estimators = None,
    plugins: options.PluginFiles = None,
    out: options.OutFolder = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Run estimators on a recording, and write a report."""
    options.load_plugins(plugins)
    folder = options.result_folder(out, file, force=force)
    result = testbed.estimate(
        file,
        estimators or None,
        frequency=frequency,
        sound_speed=sound_speed,
        spacing=spacing,
        positions=positions,
    )
    options.deliver(result, folder, no_report=no_report, force=force)
