"""The command line. Each command's module imports the model only when it runs, so --help is quick."""

import sys
from importlib import import_module
from pkgutil import iter_modules

from cyclopts import App, CycloptsError

from emisgrid import EmisgridError, __version__


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A module here is a command if it defines a function of its own name."""
    app = App(
        name="emisgrid",
        version=__version__,
        help="Biogenic VOC emissions from forests, on a grid.",
        help_format="plaintext",
        result_action="return_none",
    )
    for module in iter_modules(__path__):
        if command := getattr(import_module(f"{__name__}.{module.name}"), module.name, None):
            app.command(command)
    try:
        app(arguments, exit_on_error=False, print_error=False)
    except (EmisgridError, CycloptsError) as error:
        print(f"emisgrid: {error}", file=sys.stderr)
        raise SystemExit(2) from None
