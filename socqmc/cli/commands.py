"""The commands. Each is one call of the Python interface."""

from typing import Annotated

import typer

import socqmc
from socqmc.cli import options
from socqmc.cli.output import FAILED, deliver, refusals, show, tell
from socqmc.display.page import Table

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"socqmc {socqmc.__version__}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Ground states of spin-orbit-coupled Bose gases. Try: socqmc compare trap-weyl

    The exit status is 0 for a converged result, 1 for a failed or unfinished run, and 2 for bad input.
    """


@app.command()
def run(
    file: options.ProblemFile,
    method: options.MethodName = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    as_json: options.AsJson = False,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    plot: options.PlotFolder = None,
) -> None:
    """Find the energy of a problem."""
    deliver(
        lambda: socqmc.run(
            file,
            settings=options.settings(settings, method),
            output=output,
            overwrite=overwrite,
            threads=threads,
            progress=True,
        ),
        as_json=as_json,
        plot=plot,
        stored=output,
    )


@app.command()
def resume(
    file: options.StoredFile,
    settings: options.Settings = None,
    threads: options.Threads = None,
    as_json: options.AsJson = False,
    plot: options.PlotFolder = None,
) -> None:
    """Continue or extend what a command has stored with -o.

    --set may change method.target_error, method.steps, method.max_seconds and method.checkpoint_seconds.
    """
    deliver(
        lambda: socqmc.resume(file, settings=options.settings(settings), threads=threads, progress=True),
        as_json=as_json,
        plot=plot,
        stored=file,
    )


@app.command()
def compare(
    file: options.ProblemFile,
    settings: options.Settings = None,
    threads: options.Threads = None,
    as_json: options.AsJson = False,
    plot: options.PlotFolder = None,
) -> None:
    """Run every method that applies, as a ladder of energies."""
    deliver(
        lambda: socqmc.compare(file, settings=options.settings(settings), threads=threads, progress=True),
        as_json=as_json,
        plot=plot,
    )


@app.command()
def spectrum(
    file: options.ProblemFile,
    modes: Annotated[int, typer.Option("--modes", metavar="K", help="How many frequencies.")] = 10,
    band: Annotated[
        str | None, typer.Option("--band", metavar="AXIS", help="Add the bands along x, y or z.")
    ] = None,
    settings: options.Settings = None,
    as_json: options.AsJson = False,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="OUT.h5", help="Keep the result and the modes here."),
    ] = None,
    overwrite: options.Overwrite = False,
    plot: options.PlotFolder = None,
) -> None:
    """Find the mean field's excitations, and whether it is stable."""
    deliver(
        lambda: socqmc.spectrum(
            file,
            modes,
            band,
            settings=options.settings(settings),
            output=output,
            overwrite=overwrite,
            progress=True,
        ),
        as_json=as_json,
        plot=plot,
    )


@app.command()
def scan(
    file: options.ProblemFile,
    over: Annotated[
        list[str],
        typer.Option("--over", metavar="TABLE.KEY=V1,V2,...", help="Values to run. Repeat for a grid."),
    ],
    in_step: Annotated[
        bool, typer.Option("--in-step", help="Vary the keys together, not as a grid.")
    ] = False,
    optimize: Annotated[bool, typer.Option("--optimize", help="Optimise the trial at each point.")] = False,
    method: options.MethodName = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    as_json: options.AsJson = False,
    output: options.Output = None,
    csv: options.CsvFile = None,
    overwrite: options.Overwrite = False,
    plot: options.PlotFolder = None,
) -> None:
    """Run a problem over lists of values.

    The same command again goes on where it stopped. Sizes at one density are extrapolated in 1/N.
    """
    deliver(
        lambda: socqmc.scan(
            file,
            options.scan_values(over),
            in_step=in_step,
            optimize=optimize,
            settings=options.settings(settings, method),
            output=output,
            csv=csv,
            overwrite=overwrite,
            threads=threads,
            progress=True,
        ),
        as_json=as_json,
        plot=plot,
        stored=output,
    )


@app.command()
def crossing(
    file: options.ProblemFile,
    between: Annotated[
        list[str], typer.Option("--between", metavar="TABLE.KEY=A,B", help="The two branches.")
    ],
    along: Annotated[
        list[str], typer.Option("--along", metavar="TABLE.KEY=LOW,HIGH", help="The range to search.")
    ],
    over: Annotated[
        list[str] | None,
        typer.Option("--over", metavar="TABLE.KEY=V1,V2,...", help="Search at each value, for a boundary."),
    ] = None,
    methods: Annotated[
        list[str] | None, typer.Option("--method", metavar="NAME", help="As for run. May be repeated.")
    ] = None,
    error: Annotated[
        float | None,
        typer.Option("--error", metavar="SIZE", help="Wanted in the crossing. By default 1% of the range."),
    ] = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    as_json: options.AsJson = False,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    plot: options.PlotFolder = None,
) -> None:
    """Find where two branches have the same energy.

    The same command again goes on where it stopped. Try: socqmc crossing stripe-boundary --method gpe
    --between trial.kind=stripe,plane-wave --along coupling.rabi=2,3.5
    """
    deliver(
        lambda: socqmc.crossing(
            file,
            options.scan_values(between, "--between", "trial.kind=stripe,plane-wave"),
            options.scan_values(along, "--along", "coupling.rabi=2,3.5"),
            options.scan_values(over or []),
            method=methods or (),
            error=error,
            settings=options.settings(settings),
            output=output,
            overwrite=overwrite,
            threads=threads,
            progress=True,
        ),
        as_json=as_json,
        plot=plot,
        stored=output,
    )


@app.command()
def superfluid(
    file: options.ProblemFile,
    method: options.MethodName = None,
    axis: Annotated[
        str, typer.Option("--axis", metavar="AXIS", help="x, y or z. It must be periodic.")
    ] = "x",
    error: Annotated[
        float | None,
        typer.Option(
            "--error", metavar="SIZE", help="Wanted in the fraction. By default 0.01 in Monte Carlo."
        ),
    ] = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    as_json: options.AsJson = False,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    plot: options.PlotFolder = None,
) -> None:
    """Find the superfluid fraction along one axis, by twisting the box."""
    deliver(
        lambda: socqmc.superfluid(
            file,
            axis,
            error=error,
            settings=options.settings(settings, method),
            output=output,
            overwrite=overwrite,
            threads=threads,
            progress=True,
        ),
        as_json=as_json,
        plot=plot,
        stored=output,
    )


@app.command()
def optimize(
    file: options.ProblemFile,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="BETTER.toml", help="The new problem file.")
    ],
    settings: options.Settings = None,
    threads: options.Threads = None,
    as_json: options.AsJson = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Improve the trial function and write a new problem file."""
    with refusals(on_ranks=True):
        outcome = socqmc.optimize(
            file,
            settings=options.settings(settings),
            output=output,
            overwrite=overwrite,
            threads=threads,
            progress=True,
        )
        show(outcome, as_json=as_json)
    if outcome.write_error is not None:
        raise typer.Exit(FAILED)
    tell(f"Next: socqmc run {output}")


@app.command("show")
def show_stored(
    file: options.StoredFile,
    as_json: options.AsJson = False,
    plot: options.PlotFolder = None,
    csv: options.CsvFile = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Print what a command has stored with -o, finished or not."""
    deliver(
        lambda: socqmc.open_result(file, csv=csv, overwrite=overwrite),
        as_json=as_json,
        plot=plot,
        on_ranks=False,
    )


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to print.")] = None,
) -> None:
    """List the shipped problems, or print one."""
    with refusals(on_ranks=False):
        if name is not None:
            print(socqmc.examples(name), end="")
            return
        rows = [[each, socqmc.examples(each).splitlines()[0].lstrip("# ")] for each in socqmc.examples()]
        print(Table(rows).text(indent=""))
