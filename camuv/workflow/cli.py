"""The `camuv` command. It imports nothing heavy until there is work to do."""

import argparse
import gc
import os
import signal
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import NoReturn

import camuv
from camuv.errors import InputError
from camuv.workflow.console import FAULT, MISTAKE, Terminated, describe, say, sigterm_as_interrupt
from camuv.workflow.credentials import hide_secrets_of

HELP = """\
Examples:
  camuv --example                              write small simulated tables to try
  camuv greenhouse.csv search=auto             find what causes what in a table
  camuv cells.csv search=order bootstrap=200   likely directions, and how stable each is
  camuv cells.csv data.drop=[id] knowledge=tiers.txt data.truth=graph.txt
  camuv cells.csv check=mine.txt               test the graph that you believe
  camuv trial.csv search=auto data.randomised=[arm] cause=arm effect=pain
  camuv runs.csv search=auto data.condition=run
                                               what each experiment changed
  camuv series.csv search=auto data.lags=auto  a time series
  camuv cells.csv -m alpha=0.1,0.01,0.001      see how the graph depends on alpha
  camuv regressor=pygam                        simulated data, scored against its true graph
  camuv -m search=camuv,order trials=20        compare two searches on the same 20 tables
  mlflow ui                                    browse the runs made in this folder

Usage: camuv [FILE] [KEY=VALUE ...] [OPTIONS]

Finds direct causes among the columns of FILE (CSV, Excel, Parquet, Stata and more), and marks the
pairs whose dependence it cannot explain. Results go to a new folder under outputs/.

Keys, the default first:
  search=camuv|auto|order|camuv_x|pc|fci|cam|resit|rcd
  regressor=spline|pygam|linear|sklearn
  test=hsic|hyppo
  data=synthetic|file|netsim|diabetes|series
  tracking=mlflow|none
  alpha=0.01                significance level of the independence tests
  bootstrap=0               resamples that measure each pair's stability
  knowledge=FILE            tiers, and forbidden or required edges
  check=FILE                a graph to test, in place of a search; fdr=0.05
  cause=A effect=B          the total effect of A on B; start=1 end=2, or the whole curve
  through=[M] by=G          its direct and indirect parts; the effect within each level of G
  noise=additive|location_scale
  seed=0  trials=1          repeat over seeds, with confidence intervals
  n_jobs=1  memory_mb=512   cores, and the memory that caches may use
  data.columns=[a,b]        use only these; data.drop=[a,b] leaves them out
  data.randomised=[arm]     columns that were assigned at random
  data.condition=run        each row's experiment; also data.reference and data.targets=FILE
  data.context=[site]       categorical columns, taken as causes only
  data.group=site           one graph for groups whose functions may differ
  data.subject=id           the column that says which rows are of one person or unit
  data.incomplete=auto|drop|fill
                            what to do with rows that have gaps
  data.lags=0|auto          time steps to look back in a time series
  data.transform=none|log|rank
  figure.pdf=true           also figure.min_chance, .labels={a: Dose}, .direction and .width
  hydra.run.dir=FOLDER      where results go; hydra.sweep.dir for a sweep

Options:
  -m, --multirun       run every combination of comma-separated values
  --log FOLDER ...     log finished runs or sweeps to MLflow, from their folders
  --config-path FOLDER, --config-name NAME
                       start from another config; --config-path RUN/.hydra repeats a run
  --config-dir FOLDER  also look for configs here (./conf is always searched)
  --cfg job|hydra|all  print every key with its value, or only --package KEY, and run nothing
  --info [searchpath|defaults|plugins]
                       print where configs come from, and run nothing
  --version            print the version
  -h, --help           print this page

The exit status is 0 once the results are written, even if tracking failed. It is 2 for a mistake in
the command or the data, 1 for any other failure, and 130 or 143 after Ctrl-C or SIGTERM.
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[:1].upper()}{message[1:]}. See camuv --help.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or the process's own, and return its exit status."""
    words = sys.argv[1:] if argv is None else argv
    try:
        with sigterm_as_interrupt():
            return _dispatch(words, _quick_imports if argv is None else nullcontext)
    except KeyboardInterrupt as stop:
        say("Interrupted.")
        return 128 + (signal.SIGTERM if isinstance(stop, Terminated) else signal.SIGINT)
    except Exception as error:
        expected = isinstance(error, InputError | OSError | MemoryError)
        message = f"Error: {describe(error)}"
        if not expected or os.environ.get("HYDRA_FULL_ERROR") == "1":
            message = traceback.format_exc() + message
        for word in words:
            message = hide_secrets_of(word, message)
        say(message)
        return MISTAKE if isinstance(error, InputError) else FAULT


@contextmanager
def _quick_imports() -> Iterator[None]:
    """Keep libraries from the garbage collector, which takes a good part of a small run on them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _dispatch(argv: Sequence[str], importing: Callable[[], AbstractContextManager[None]]) -> int:
    options = _parse(argv)
    if options.help or options.version:
        print(HELP if options.help else f"camuv {camuv.__version__}\n", end="")
        return 0

    if options.example:
        from camuv.workflow.example import write_example

        return write_example()
    with importing():
        from camuv.workflow.config.command import Command
        from camuv.workflow.config.composer import Composer
        from camuv.workflow.job.single import run_single

    script = sys.argv[0]
    command = Command(
        tuple(options.words),
        options.multirun,
        tuple(options.config_dir),
        ("python", script) if Path(script).name == "run.py" else ("camuv",),
        options.config_path,
        options.config_name,
    )
    if options.log:
        from camuv.workflow.late_logging import log_folders

        return log_folders(command)
    with Composer(command) as composer:
        # YAML has its own escapes for what a pipe in a code page cannot take.
        unicode = (getattr(sys.stdout, "encoding", None) or "utf").lower().startswith("utf")
        if options.cfg:
            print(composer.show(options.cfg, options.package, unicode), end="")
            return 0
        if options.info:
            print(composer.info(options.info, unicode), end="")
            return 0
        if composer.is_sweep:
            from camuv.workflow.sweep import run_sweep

            return run_sweep(composer)

        return run_single(composer)


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("words", nargs="*")
    parser.add_argument("-h", "--help", "--hydra-help", action="store_true")
    parser.add_argument("--version", action="store_true")
    parser.add_argument("--example", action="store_true")
    parser.add_argument("-cd", "--config-dir", action="append", default=[])
    parser.add_argument("-cp", "--config-path")
    parser.add_argument("-cn", "--config-name")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("-r", "--run", action="store_true")
    mode.add_argument("-m", "--multirun", action="store_true")
    mode.add_argument("--log", action="store_true")
    parser.add_argument("-c", "--cfg", choices=["job", "hydra", "all"])
    parser.add_argument("-p", "--package")
    topics = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]
    parser.add_argument("-i", "--info", nargs="?", const="all", choices=topics)
    parser.add_argument("-sc", "--shell-completion", action="store_true")
    parser.add_argument("--experimental-rerun")
    # Hydra's users type this beside --cfg, which always resolves.
    parser.add_argument("--resolve", action="store_true")
    # argparse mishandles "--" among mixed arguments.
    end = argv.index("--") if "--" in argv else len(argv)
    options = parser.parse_intermixed_args(argv[:end])
    if options.shell_completion:
        parser.error("there is no shell completion")
    if options.experimental_rerun:
        parser.error("to repeat a run, use --config-path FOLDER/.hydra")
    if options.package and not options.cfg:
        parser.error("--package goes with --cfg")
    options.words += [f"./{word}" if word.startswith("-") else word for word in argv[end + 1 :]]
    return options
