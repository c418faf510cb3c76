"""Measure search=auto beside the other searches and its peers, and print Markdown tables.

  kinds        every kind of simulated table
  public       the public families of tables, and the three sets of pairs
  calibration  a plot of the arrows' chances against the share that is right
  flags        a yes/no column drawn at random, and its effect
  hidden       hidden causes and pairs; its parts are causes, invented, pairs, cost and recovery
  studies      real trials, scales, experiments and series, beside their textbook methods

An F is a mean over tables, and a mean of rows weighs them equally. Precision, recall and chances
are pooled. The best guess of camuv and order is their edges and leans, and an undirected edge of a
peer is half an arrow each way. An edge is reversed if only its opposite is true. Pairs keep their
published weights, their columns are swapped at random, and no answer counts half. DirectLiNGAM is
causal-learn's, and FLOP is flop(x, 2.0, restarts=20). The calibration plot's intervals treat arrows
as independent, so they are too narrow.

Every graph is stored in --cache, under its table and method, and is used again unless --refit
names the method. The cache knows nothing of the code: after a change to a search, refit it.
"""

import argparse
import os
from pathlib import Path

from comparison import calibration, flags, hidden, kinds, public, studies
from comparison.fits import METHODS, Fits
from comparison.public_data import default_folder

REPORTS = {
    "kinds": kinds.report,
    "public": public.report,
    "calibration": calibration.report,
    "flags": flags.report,
    "hidden": hidden.report,
    "studies": studies.report,
}


def main(words: list[str] | None = None) -> None:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "camuv-compare")
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("report", choices=REPORTS)
    add("--tables", type=int, default=20, help="of each simulated kind; most per public family")
    add("--pairs", type=int, default=100, help="the most of each set of pairs")
    add("--first-seed", type=int, default=50_000, help="of the simulations, and to swap the pairs")
    add("--only", nargs="+", metavar="NAME", help="only the rows, or parts of hidden, so named")
    add("--methods", nargs="+", choices=METHODS, default=METHODS, help="the columns of public")
    add("--refit", nargs="*", choices=METHODS, help="default: auto; for calibration, none")
    add("--limit", type=float, default=300, help="CPU seconds for one fit; default: %(default)s")
    add("--data", type=Path, default=default_folder(), help="the public tables; or $CAMUV_DATA")
    add("--cache", type=Path, default=cache, help="default: %(default)s")
    add("--plot", type=Path, default=Path("outputs", "calibration.png"))
    options = parser.parse_args(words)
    if min(options.tables, options.pairs, options.limit) <= 0:
        parser.error("--tables, --pairs and --limit must be above 0.")
    if not (options.data / "benchmarks").is_dir():
        print(f"There is no folder {options.data / 'benchmarks'}, so its tables are left out.")
    if options.refit is None:
        options.refit = [] if options.report == "calibration" else ["auto"]
    fits = Fits(options.cache, options.refit, options.limit)
    REPORTS[options.report](fits, options)
    print(f"\n{fits.summary()}")


if __name__ == "__main__":
    main()
