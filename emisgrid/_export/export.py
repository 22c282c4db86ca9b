"""An export, from its config to a folder that appears whole or not at all."""

import tempfile
from datetime import date, timedelta
from pathlib import Path

from emisgrid._base.errors import EmisgridError
from emisgrid._config.config import Config
from emisgrid._export.formats import fields_of, hemco_lines, write_day
from emisgrid._export.hours import hourly_fields
from emisgrid._run.plan import make_plan


def export_config(config: Config, kind: str, start: date, end: date, out: Path) -> list[str]:
    """Export the config's one leaf model. Its years must end with the period's. Returns the warnings."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise EmisgridError(f"{out} exists and is not an empty folder. Choose another --out.")
    plan, model = make_plan(config), config.emissions.models[0]
    if plan.forcing and not plan.forcing.start <= start < end <= plan.forcing.end:
        raise EmisgridError(
            f"Your climate covers {plan.forcing.start} to {plan.forcing.end - timedelta(1)}. "
            "Choose --start and --end within that."
        )
    fields = fields_of(kind, plan.basis, model)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f"{out.name}-unfinished-", dir=out.parent) as scratch:
            staging = Path(scratch, "files")
            staging.mkdir()
            for day, values in hourly_fields(plan, model, fields, start, end, Path(scratch)):
                write_day(staging / f"emisgrid_{day:%Y%m%d}.nc", kind, plan.basis, model, fields, day, values)
            if kind == "hemco":
                lines = hemco_lines(out, fields, range(start.year, plan.basis.years.stop))
                (staging / "HEMCO_Config.rc.lines").write_text("".join(lines), encoding="utf-8")
            staging.replace(out)
    except (OSError, RuntimeError) as error:
        raise EmisgridError(
            f"{out}: cannot write the export ({error}). Free some space, or choose another --out."
        ) from error
    return list(plan.basis.warnings)
