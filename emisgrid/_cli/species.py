"""emisgrid species"""

import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter


def species(
    *name: str, table: Path | None = None, csv: Annotated[bool, Parameter(negative=())] = False
) -> None:
    """Show the species table: emission factors, leaf mass, and how far each row can be trusted.

    Parameters
    ----------
    name
        One species in full, such as Quercus robur, or a genus. Without it, the whole table.
    table
        Your own table (CSV or xlsx), applied as a run would apply it.
    csv
        Print CSV, which you can edit and give to --species-table.
    """
    from emisgrid._species import load_species
    from emisgrid._species.show import as_text, select

    rows = select(load_species(table), " ".join(name))
    if csv:
        from emisgrid._species.columns import write_species

        if reconfigure := getattr(sys.stdout, "reconfigure", None):
            reconfigure(encoding="utf-8", newline="")
        write_species(sys.stdout, rows)
    else:
        encoding = sys.stdout.encoding or "utf-8"
        print(as_text(rows).encode(encoding, "replace").decode(encoding))
