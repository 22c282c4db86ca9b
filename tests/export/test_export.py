import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr

import emisgrid

BOX = (10, 50.5, 10.5, 51)
CARBON = 60.055 / 68.119


def export(cli, out, kind, start, end, *more):
    done = cli(
        "export",
        "demo",
        "--format",
        kind,
        "--start",
        start,
        "--end",
        end,
        "--out",
        out,
        "--bbox",
        *BOX,
        *more,
    )
    assert done.returncode == 0, done.stderr
    return xr.concat(
        [xr.load_dataset(path) for path in sorted(out.glob("*.nc"))], "time", data_vars="minimal"
    )


def teragrams_of_carbon(field):
    area = (6_371_007.2 * np.radians(1 / 6)) ** 2 * np.cos(np.radians(field.lat))
    return (field.astype(float) * area).sum().item() * 3600 * CARBON / 1e9


def test_a_year_of_hours_sums_to_the_budget(cli, tmp_path):
    budget = (
        emisgrid.run(out=tmp_path / "run", years=1984, bbox=BOX).budget.sel(model="ensemble").sum("species")
    )
    hours = export(
        cli, tmp_path / "hemco", "hemco", "1984-01-01", "1985-01-01", "--set", "compute.block_size=7"
    )
    assert (hours.ISOP.dims, hours.ISOP.units, hours.time.size) == (
        ("time", "lat", "lon"),
        "kg/m2/s",
        366 * 24,
    )
    found = [teragrams_of_carbon(field) for field in (hours.ISOP, hours.MTPA + hours.LIMO + hours.MTPO)]
    assert found == pytest.approx(budget.values.ravel(), rel=1e-4)
    assert hours.ISOP.groupby("time.hour").sum(...).argmax("hour") in (11, 12, 13)
    assert "emisgrid_$YYYY$MM$DD.nc ISOP" in (tmp_path / "hemco" / "HEMCO_Config.rc.lines").read_text()

    days = export(cli, tmp_path / "cf", "cf", "1984-07-30", "1984-08-02")
    np.testing.assert_allclose(
        days.isoprene, hours.ISOP.sel(time=slice("1984-07-30", "1984-08-01")), rtol=1e-4
    )
    if shutil.which("cdo"):
        first = tmp_path / "cf" / "emisgrid_19840730.nc"
        summed = subprocess.check_output(
            ["cdo", "-s", "-outputf,%g", "-timsum", "-fldint", "-selname,isoprene", first]
        )
        assert float(summed) * 3600 * CARBON / 1e9 == pytest.approx(
            teragrams_of_carbon(days.isoprene[:24]), rel=1e-3
        )


def test_an_export_across_new_year_is_that_of_a_longer_run(cli, tmp_path):
    months = emisgrid.run(out=tmp_path / "run", years="1981-1983", bbox=BOX).month_budget
    hours = export(
        cli, tmp_path / "cf", "cf", "1982-12-01", "1983-02-01", "--years", "1981-1983", "--model", "g97"
    )
    expected = months.sel(model="g97", compound="monoterpenes").values.ravel()[23:25].sum()
    assert teragrams_of_carbon(hours.monoterpenes) == pytest.approx(expected, rel=1e-4)
    again = cli(
        "export", "--format", "cf", "--start", "1982-12-01", "--end", "1982-12-02", "--out", tmp_path / "cf"
    )
    assert (again.returncode, "not an empty folder" in again.stderr) == (2, True)
