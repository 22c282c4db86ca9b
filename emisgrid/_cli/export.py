from datetime import date, timedelta
from pathlib import Path
from typing import Literal

from emisgrid._cli.options import RunOptions


def export(
    config: str = "demo",
    /,
    *,
    format: Literal["hemco", "cf"],
    start: date,
    end: date,
    out: Path,
    model: str | None = None,
    options: RunOptions = RunOptions(),  # noqa: B008
) -> None:
    """Write hourly emission fields, a file for each day.

    Parameters
    ----------
    config
        A TOML file or a preset.
    format
        hemco for GEOS-Chem, or cf.
    start
        The first day, UTC, as 2003-08-01.
    end
        The day after the last.
    out
        A new or empty folder.
    model
        The leaf model; by default the ensemble if the config has it, or else the config's first.
    """
    from emisgrid._base.errors import EmisgridError
    from emisgrid._export.export import export_config

    if end <= start:
        raise EmisgridError(f"--end {end} must come after --start {start}: it is the day after the last.")
    given = options.config(config)
    first = min(start.year, given.run.years[0]) if options.years and given.run.years else start.year
    model = model or ("ensemble" if "ensemble" in given.emissions.models else given.emissions.models[0])
    settings = {"run.years": (first, (end - timedelta(1)).year), "emissions.models": [model]}
    for warning in export_config(options.config(config, **settings), format, start, end, out.absolute()):
        print(f"Note: {warning}")
    print(f"Wrote {(end - start).days} days of {model} to {out}")
