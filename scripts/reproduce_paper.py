"""Run the experiments of the CAM-UV paper, draw their plots, and check the paper's claims.

Each search of each experiment is a sweep in a folder of its own. Run the script again to resume:
finished jobs are kept. The plots and tables.md cover every search found in the output folder.
"""

import argparse
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
from markdown_tables import markdown

from camuv.evaluation.trials import summarise_trials
from camuv.files import write_whole
from camuv.report import plot_metrics, save_figure
from camuv.report.tables import label
from camuv.workflow.cli import main as camuv
from camuv.workflow.config.overrides import escape_interpolations, quote

OURS = ("camuv", "order", "camuv_x")
BASELINES = ("cam", "resit", "rcd", "pc", "fci")
SEARCHES = OURS + BASELINES

# Each experiment's swept key, its values in quick mode, and its searches.
EXPERIMENTS = {
    "sample_size": ("data.n_rows", "100,400", SEARCHES),
    "hidden_pairs": ("data.n_rows", "100,400", OURS),
    "alpha": ("alpha", "0.1,0.01,0.001", OURS),
    "run_time": ("data.n_rows", "100,400", SEARCHES),
    "netsim": ("data.n_omitted", "0,2", SEARCHES),
}
AXES = {"data.n_rows": "rows", "alpha": "α", "data.n_omitted": "variables omitted"}


def rates(*kinds: str) -> list[str]:
    return [f"{kind}/{rate}" for kind in kinds for rate in ("precision", "recall", "f1")]


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    data = os.environ.get("CAMUV_DATA", Path(__file__).resolve().parents[2] / "shared" / "data")
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--output", type=Path, help="default: outputs/paper, or outputs/paper-quick")
    add("--quick", action="store_true", help="3 trials of a few settings, to see that it works")
    add("--experiments", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    add("--searches", nargs="*", choices=SEARCHES, default=SEARCHES, help="none: only report")
    add("--fresh", action="store_true", help="first delete the chosen searches' finished jobs")
    add("--netsim", type=Path, help="the path of sim2.mat; default: in $CAMUV_DATA")
    add("--jobs", type=int, default=1, help="processes to use")
    args = parser.parse_args(argv)
    args.output = args.output or Path("outputs", "paper-quick" if args.quick else "paper")
    if args.netsim and not args.netsim.is_file():
        parser.error(f"there is no file '{args.netsim}'")
    args.netsim = args.netsim or Path(data, "sim2.mat")
    return args


def folder_of(output: Path, experiment: str, search: str) -> Path:
    # The jobs of hidden_pairs are among those of sample_size, so sharing a folder reuses them.
    return output / ("sample_size" if experiment == "hidden_pairs" else experiment) / search


def run(args: argparse.Namespace) -> int:
    """Run the chosen sweeps, and return the worst exit status."""
    sweeps = [(e, s) for e in args.experiments for s in args.searches if s in EXPERIMENTS[e][2]]
    if "netsim" in args.experiments and args.searches and not args.netsim.is_file():
        print(f"Skipping netsim: there is no '{args.netsim}'. Give --netsim.", file=sys.stderr)
        sweeps = [sweep for sweep in sweeps if sweep[0] != "netsim"]
    for folder in {folder_of(args.output, *sweep) for sweep in sweeps}:
        if args.fresh and folder.exists():
            shutil.rmtree(folder)
    worst = 0
    for experiment, search in sweeps:
        key, quick_values, _ = EXPERIMENTS[experiment]
        overrides = [f"experiment={experiment}", f"search={search}", "tracking=none"]
        overrides.append(
            path_override("hydra.sweep.dir", folder_of(args.output, experiment, search))
        )
        if experiment == "netsim":
            overrides.append(path_override("data.path", args.netsim))
        if args.quick:
            overrides += ["trials=3", f"{key}={quick_values}"]
        if args.jobs != 1 and experiment != "run_time":
            overrides += ["hydra/launcher=joblib", f"hydra.launcher.n_jobs={args.jobs}"]
        worst = max(worst, camuv(overrides))
        if worst > 128:  # ended by a signal
            sys.exit(worst)
    return worst


def path_override(key: str, path: Path) -> str:
    return f"{key}={quote(escape_interpolations(str(path.resolve())))}"


def load(output: Path, experiment: str) -> pd.DataFrame:
    """Every finished trial, with the swept value as "x"."""
    key, _, searches = EXPERIMENTS[experiment]
    files = {search: folder_of(output, experiment, search) / "trials.csv" for search in searches}
    tables = [pd.read_csv(file).assign(search=s) for s, file in files.items() if file.exists()]
    return pd.concat(tables).rename(columns={key: "x"}) if tables else pd.DataFrame()


def draw(trials: pd.DataFrame, metrics: list[str], axis: str, path: Path) -> None:
    rows = [
        {"search": search, "x": x, **summarise_trials(job[metrics].to_dict("records"))}
        for (search, x), job in trials.groupby(["search", "x"], sort=False)
    ]
    name = "alpha" if axis == "α" else axis
    summary = pd.DataFrame(rows).rename(columns={"x": name})
    save_figure(path, plot_metrics(summary, [name, "search"], metrics))


def means(trials: pd.DataFrame, metrics: list[str], axis: str, shown: Sequence[float]) -> str:
    """A row for each search, and in each cell the metrics' means at one swept value."""
    if set(shown) <= set(trials.x):
        trials = trials[trials.x.isin(shown or trials.x)]
    digits = 3 if metrics == ["cpu_seconds"] else 2
    cells = trials.groupby(["search", "x"], sort=False)[metrics].mean()
    text = cells.apply(lambda row: " / ".join(f"{value:.{digits}f}" for value in row), axis=1)
    table = text.unstack().reindex(trials.search.unique()).fillna("")
    table = table.rename(columns=lambda x: f"{axis} = {x:g}").reset_index()
    return f"{' / '.join(map(label, metrics))}\n\n{markdown(table)}"


def difference(first: pd.Series, second: pd.Series) -> str:
    """The mean of first − second over the same seeds, with its 95 % interval."""
    summary = summarise_trials([{"gap": gap} for gap in (first - second).dropna()])
    # The interval is symmetric, and only its lower end is cut off at 0.
    return f"{summary['gap']:+.3f} ± {summary['gap_high'] - summary['gap']:.3f}"


def leads(trials: pd.DataFrame, axis: str) -> str:
    """camuv less the best baseline, which is what the paper's claims of "best" are about."""
    rows = []
    for x, setting in trials.groupby("x"):
        row = {axis: f"{x:g}"}
        for metric in rates("edges"):
            scores = setting.pivot(index="seed", columns="search", values=metric)
            if "camuv" in scores and (rivals := [name for name in BASELINES if name in scores]):
                best = scores[rivals].mean().idxmax()
                row[label(metric)] = f"{difference(scores['camuv'], scores[best])} ({best})"
        rows.append(row)
    return f"camuv less the best baseline\n\n{markdown(pd.DataFrame(rows).fillna(''))}"


def changes(trials: pd.DataFrame, metrics: list[str], steps: list[tuple[float, float]]) -> str:
    rows = []
    for search, own in trials.groupby("search", sort=False):
        scores = own.pivot(index="seed", columns="x", values=metrics)
        for start, end in steps:
            if {start, end} <= set(own.x):
                gaps = {label(m): difference(scores[m][end], scores[m][start]) for m in metrics}
                rows.append({"search": search, "change": f"{start:g} to {end:g}", **gaps})
    return markdown(pd.DataFrame(rows))


def pooled_precision(trials: pd.DataFrame) -> pd.DataFrame:
    """Add right edges over reported edges, in which a trial with no edge counts for nothing."""
    counts = trials.assign(right=trials["edges/precision"] * trials["count/edges"])
    sums = counts.groupby(["search", "x"])[["right", "count/edges"]].sum()
    pooled = (sums["right"] / sums["count/edges"]).rename("pooled precision")
    return trials.join(pooled, on=["search", "x"])


def report(experiment: str, trials: pd.DataFrame, output: Path) -> Iterator[str]:
    """Draw one experiment's plot, and yield its tables."""
    axis = AXES[EXPERIMENTS[experiment][0]]
    shown = (100, 300, 500, 1000) if axis == "rows" else ()
    metrics = {
        "hidden_pairs": rates("hidden"),
        "alpha": rates("edges", "edges_with_leans", "hidden"),
        "run_time": ["cpu_seconds"],
    }.get(experiment, rates("edges", "edges_with_leans"))
    yield f"## {experiment}, {trials.groupby(['search', 'x']).size().min()} trials"
    if experiment == "run_time":
        # A process's first fit also imports the libraries.
        trials = trials[trials.trial > 0]
    draw(trials, metrics, axis, output / f"paper-{experiment.replace('_', '-')}.png")
    for start in range(0, len(metrics), 3):
        yield means(trials, metrics[start : start + 3], axis, shown)
    if experiment in ("sample_size", "netsim"):
        yield means(pooled_precision(trials), ["pooled precision", "edges/shd"], axis, shown)
        yield means(trials[trials.search == trials.search.iloc[0]], rates("ceiling"), axis, shown)
        yield leads(trials, axis)
    if experiment == "hidden_pairs":
        yield changes(trials, metrics, [(trials.x.min(), trials.x.max()), (500, 1000)])
    if experiment == "alpha":
        yield changes(trials, rates("edges"), [(trials.x.max(), 0.01), (0.01, 0.001)])


def main(argv: Sequence[str] | None = None) -> int:
    args = parse(argv)
    status = run(args)
    parts: list[str] = []
    for experiment in EXPERIMENTS:
        if not (trials := load(args.output, experiment)).empty:
            parts += report(experiment, trials, args.output)
    if not parts:
        print(f"There are no finished jobs in {args.output}.", file=sys.stderr)
        return status or 2
    tables = write_whole(args.output / "tables.md", "\n\n".join(parts) + "\n")
    print(f"The tables are in {tables}, and the plots beside it.")
    return status


if __name__ == "__main__":
    sys.exit(main())
