"""How often the checks of a table warn: where they should not, and where they should.

The last table counts links in panels, without `subject`, with it, and with one row per subject.
"""

import argparse
from collections.abc import Callable
from statistics import fmean

import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row
from numpy.random import Generator

from camuv import CAMUV, simulate
from camuv.data.checks import check_table

Maker = Callable[[Generator, tuple[int, int]], np.ndarray]


def related(rng: Generator, shape: tuple[int, int]) -> np.ndarray:
    return 0.7 * (rng.normal(size=shape) + rng.normal(size=(shape[0], 1)))


def items(rng: Generator, shape: tuple[int, int], top: int = 5) -> np.ndarray:
    centres = rng.uniform(1.5, top - 0.5, shape[1])
    return np.rint(centres + top / 5 * related(rng, shape)).clip(1, top)


def put(make: Maker, value: float | Callable[..., float], share: float = 0.08) -> Maker:
    """The same table with a code, or a statistic of the rest, in some cells of one column."""

    def changed(rng: Generator, shape: tuple[int, int]) -> np.ndarray:
        cells = make(rng, shape).astype(float)
        gaps = rng.permutation(shape[0]) < share * shape[0]
        cells[gaps, 0] = value(cells[~gaps, 0]) if callable(value) else value
        return cells

    return changed


def copied(make: Maker, share: float) -> Maker:
    def changed(rng: Generator, shape: tuple[int, int]) -> np.ndarray:
        cells = make(rng, shape)
        return np.vstack([cells, cells[: int(share * len(cells))]])

    return changed


SOUND: dict[str, Maker] = {
    "rainfall": lambda r, s: ((related(r, s) > 0.3) * r.gamma(0.8, 8, s)).round(1),
    "spending, with zeros": lambda r, s: ((r.random(s) > 0.4) * r.lognormal(4, 0.8, s)).round(),
    "counts": lambda r, s: r.poisson(r.uniform(0.2, 20, s[1]) * np.exp(0.3 * related(r, s))),
    "long-tailed counts": lambda r, s: r.negative_binomial(0.4, 0.05, s),
    "counts with extra zeros": lambda r, s: r.poisson(4, s) * (r.random(s) > 0.4),
    "five-point items": items,
    "eleven-point items": lambda r, s: items(r, s, 11) - 1,
    "items from -3 to 3": lambda r, s: items(r, s, 7) - 4,
    "yes or no": lambda r, s: related(r, s) > r.uniform(0, 1.5, s[1]),
    "rounded": lambda r, s: (r.uniform(1, 15, s[1]) * r.standard_t(4, s)).round(),
    "heaped on fives": lambda r, s: np.where(
        r.random(s) < 0.5, 5 * (24 + 3 * related(r, s)).round(), (120 + 15 * related(r, s)).round()
    ),
    "floor and ceiling": lambda r, s: (70 + 30 * related(r, s)).round().clip(0, 100),
    "designed doses": lambda r, s: np.c_[
        r.choice([0, 1, 3, 10, 30, 100], s[0]), r.integers(1, 21, s[0]), related(r, s)
    ],
    "ages": lambda r, s: np.c_[r.integers(18, 80, s[0]), (45 + 12 * related(r, s)).round()],
    "simulated, mixed": lambda r, s: (
        simulate("mixed", *s, seed=int(r.integers(2**30))).frame.values
    ),
}
FAULTY: dict[str, Maker] = {
    "-200 among 20 to 40": put(lambda r, s: r.uniform(20, 40, s).round(1), -200),
    "0 among 120 ± 20": put(lambda r, s: (120 + 20 * related(r, s)).round(), 0),
    "99 among ages": put(lambda r, s: r.integers(18, 86, s), 99),
    "9 among five-point items": put(items, 9),
    "-9 among counts": put(SOUND["counts"], -9),
    "-1 in rainfall": put(SOUND["rainfall"], -1),
    "999 in spending": put(SOUND["spending, with zeros"], 999),
    "the mean": put(lambda r, s: r.lognormal(size=s), np.mean),
    "the mean among items": put(items, np.mean),
    "the median": put(lambda r, s: r.lognormal(size=s).round(2), np.median),
    "the median among ages": put(SOUND["ages"], lambda cells: np.median(cells).round(), 0.15),
    "a fifth of the rows twice": copied(related, 0.2),
    "all rows of items twice": copied(items, 1),
}


def warned(make: Maker, rows: int, seeds: range) -> str:
    tables = (make(np.random.default_rng(seed), (rows, 6)) for seed in seeds)
    return f"{fmean(bool(check_table(table).warnings) for table in tables):.0%}"


def panel(subjects: int, visits: int, alike: float, seed: int) -> pd.DataFrame:
    """a → b, and four independent columns. `alike` is the subjects' share of each noise."""
    rng = np.random.default_rng(seed)
    own = rng.uniform(-1, 1, (subjects, 6)).repeat(visits, axis=0)
    noise = alike**0.5 * own + (1 - alike) ** 0.5 * rng.uniform(-1, 1, own.shape)
    noise[:, 1] += 2 * noise[:, 0] ** 2 + noise[:, 0]
    frame = pd.DataFrame(noise, columns=list("abcdef"))
    return frame.assign(subject=np.arange(subjects).repeat(visits))


def panel_links(search: str, design: tuple[int, int, float], seeds: range) -> list[str]:
    results = []
    for seed in seeds:
        frame = panel(*design, seed)
        fits = (frame, None), (frame, "subject"), (frame.drop_duplicates("subject"), None)
        graphs = [CAMUV(search=search, subject=name).fit(rows).graph_ for rows, name in fits]
        results.append(
            [
                (
                    sum({link.cause, link.effect} != {"a", "b"} for link in graph.edges)
                    + sum({*pair.between} != {"a", "b"} for pair in graph.hidden_pairs)
                    + sum({*mark.between} != {"a", "b"} for mark in graph.marks),
                    ("a", "b") in graph.best_guess(),
                )
                for graph in graphs
            ]
        )
    return [f"{false:.2f}, {found:.0%}" for false, found in np.mean(results, axis=0)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--searches", nargs="*", default=["camuv", "order", "auto"])
    parser.add_argument("--tables", type=int, default=100)
    parser.add_argument("--panels", type=int, default=20)
    parser.add_argument("--seed", type=int, default=50_000)
    options = parser.parse_args()
    sizes, seeds = (100, 500, 5000), range(options.seed, options.seed + options.tables)
    for title, makers in (("Sound tables", SOUND), ("Faulty tables", FAULTY)) if seeds else ():
        print_heading(title, *(f"Warned, {rows:,} rows" for rows in sizes))
        for name, make in makers.items():
            print_row(name, *(warned(make, rows, seeds) for rows in sizes))
    ways = ("Plain", "With subject", "One row each")
    print_heading("Search", "Subjects, rows, likeness", *(f"{w}: false links, a → b" for w in ways))
    for search in options.searches:
        for design in ((100, 4, 0.9), (200, 2, 0.7), (100, 5, 0.4), (25, 20, 0.5)):
            seeds = range(options.seed, options.seed + options.panels)
            print_row(search, str(design)[1:-1], *panel_links(search, design, seeds))


if __name__ == "__main__":
    main()
