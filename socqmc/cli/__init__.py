"""The `socqmc` command: argument parsing and display, and no physics."""

from socqmc.cli.commands import app
from socqmc.cli.output import tolerate_narrow_encodings


def main() -> None:
    tolerate_narrow_encodings()
    app(prog_name="socqmc")
