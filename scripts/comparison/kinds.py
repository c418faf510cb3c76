"""`auto` beside `order` on every kind of simulated table."""

from argparse import Namespace

from markdown_tables import print_heading, print_row

from comparison import scoring
from comparison.fits import Fits
from comparison.scoring import mean, shown, with_error
from comparison.sources import Kind, hard_kinds, model_kinds

_COLUMNS = (
    "Best guess: F",
    "`order`: F",
    "Edges: precision",
    "Edges: recall",
    "Mean chance",
    "Share right",
    "Hidden pairs: precision",
    "Hidden pairs: F",
    "`order`'s edges: precision",
    "`order`'s edges: recall",
    "CPU seconds",
)


def report(fits: Fits, options: Namespace) -> None:
    for heading, kinds in ("Kind", model_kinds(options)), ("Hard kind", hard_kinds(options)):
        if kinds:
            print_heading(heading, "Tables", *_COLUMNS)
            rows = [_print_kind(kind, fits, options) for kind in kinds]
            print_row("Mean", "", *(shown(mean(column)) for column in zip(*rows, strict=True)))


def _print_kind(kind: Kind, fits: Fits, options: Namespace) -> list[float]:
    tables = list(kind.tables(options))
    auto, order = ([fits.fit(method, data) for data in tables] for method in ("auto", "order"))
    scores = [list(map(scoring.best_guess_f, own)) for own in (auto, order)]
    # A pair under a hidden cause is that cause's to explain, and is not listed as a hidden pair.
    paired = [fit for fit in auto if not fit.truth.hidden_causes]
    others = [
        *scoring.edge_rates(auto),
        *scoring.chance_and_right(auto),
        scoring.hidden_rates(paired).precision,
        mean(map(scoring.hidden_f, paired)),
        *scoring.edge_rates(order),
        mean(fit.seconds for fit in auto),
    ]
    print_row(kind.name, len(tables), *map(with_error, scores), *map(shown, others))
    return [*map(mean, scores), *others]
