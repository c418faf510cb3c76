"""The tables of each row of the reports, as the options narrow them."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from camuv import simulate
from camuv.data import Dataset, load_netsim
from comparison import public_data

LINEAR = ("linear_gaussian", "linear_skewed")
NOT_ADDITIVE = (
    "products",
    "post_nonlinear",
    "lognormal",
    "spread",
    "discrete",
    "measured",
    "mixed",
)
LIKE_REAL = ("dependent_rows", "hubs", "near_noiseless", "feedback", "flows")


class Kind(NamedTuple):
    """`share` is the part of --tables that a slow kind gets."""

    name: str
    draw: Callable[..., Dataset]
    share: float = 1.0

    def tables(self, options: Namespace) -> Iterator[Dataset]:
        count = max(round(self.share * options.tables), 1)
        return (self.draw(seed=options.first_seed + k) for k in range(count))


def wanted(name: str, options: Namespace) -> bool:
    return not options.only or any(part.casefold() in name.casefold() for part in options.only)


def kind(family: str, rows: int = 1000, share: float = 1.0) -> Kind:
    size = "" if rows == 1000 else f", {rows:,} rows"
    return Kind(f"`{family}`{size}", partial(simulate, family, rows), share)


def model_kinds(options: Namespace) -> list[Kind]:
    """Tables with independent rows and no cycle, whose graph can be found."""
    kinds = [kind("paper", 500), kind("gp", 500), *map(kind, ("paper", *LINEAR, *NOT_ADDITIVE))]
    kinds.append(kind("mixed", 10_000, share=0.4))
    if (netsim := options.data / "sim2.mat").exists():
        kinds.append(Kind("NetSim, 2 omitted", partial(load_netsim, netsim, n_omitted=2)))
    return [each for each in kinds if wanted(each.name, options)]


def hard_kinds(options: Namespace) -> list[Kind]:
    return [each for each in map(kind, LIKE_REAL) if wanted(each.name, options)]


def public_families(options: Namespace) -> dict[str, list[Dataset]]:
    names = [name for name in public_data.FAMILIES if wanted(name, options)]
    found = {name: list(public_data.family(options.data, name).values()) for name in names}
    return {name: tables[: options.tables] for name, tables in found.items() if tables}


def pair_sets(options: Namespace) -> dict[str, list[tuple[Dataset, float]]]:
    paths = {f"{name} pairs": options.data / file for name, file in public_data.PAIRS.items()}
    return {
        name: list(islice(public_data.pairs(path, options.first_seed), options.pairs))
        for name, path in paths.items()
        if path.exists() and wanted(name, options)
    }
