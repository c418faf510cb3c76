"""The scales of each questionnaire, beside textbook factor analysis."""

from argparse import Namespace
from collections.abc import Collection, Sequence
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from markdown_tables import print_heading, print_row
from scipy import stats
from scipy.optimize import linear_sum_assignment

from camuv import CAMUV, simulate

Groups = Sequence[Collection[str]]


def agreement(found: Groups, true: Groups) -> float:
    """The mean F of the members, with causes and scales paired. A spare or missing one counts 0."""
    scores = [2 * len({*a} & {*b}) / (len(a) + len(b)) for a in found for b in true]
    table = np.reshape(scores, (len(found), len(true)))
    return float(table[linear_sum_assignment(table, maximize=True)].sum() / max(table.shape))


def textbook(frame: pd.DataFrame) -> list[list[str]]:
    """Normal scores, parallel analysis, maximum likelihood, oblimin, and loadings from 0.3."""
    from sklearn.decomposition import FactorAnalysis
    from statsmodels.multivariate.factor_rotation import rotate_factors

    def eigenvalues(values: np.ndarray) -> np.ndarray:
        return np.linalg.eigvalsh(np.corrcoef(values.T))[::-1]

    frame, rng = frame.dropna(), np.random.default_rng(0)
    scores = stats.zscore(stats.norm.ppf((stats.rankdata(frame, axis=0) - 0.5) / len(frame)))
    noise = np.quantile(
        [eigenvalues(rng.normal(size=frame.shape)) for _ in range(20)], 0.95, axis=0
    )
    if not (count := int(np.argmin(eigenvalues(scores) > noise))):
        return []
    loadings = FactorAnalysis(count, svd_method="lapack").fit(scores).components_.T
    if count > 1:
        loadings = rotate_factors(loadings, "quartimin")[0]
    return [list(frame.columns[own]) for own in (np.abs(loadings) >= 0.3).T if own.any()]


def read_scales(folder: Path) -> list[list[str]]:
    lines = (folder / "answer.txt").read_text().partition("\n\n")[0].splitlines()
    return [line.partition(":")[2].split() for line in lines]


def report(options: Namespace) -> None:
    plain = simulate("additive", 1000, 25, edge_probability=0.1, seed=options.first_seed).frame
    CAMUV(search="auto").fit(plain.iloc[:100, :3])  # loads the compiled code
    started = process_time()
    CAMUV(search="auto").fit(plain)
    unit = process_time() - started
    print_heading(
        *("Questionnaire", "Scales", "Factor analysis: factors", "Agreement"),
        *("`auto`: causes", "Agreement", "Sure arrows", "Open links", "Time / that of 1,000 × 25"),
    )
    for folder in sorted((options.data / "studies").glob("scales-*")):
        frame, true = pd.read_csv(folder / "data.csv"), read_scales(folder)
        factors, started = textbook(frame), process_time()
        graph = CAMUV(search="auto").fit(frame).graph_
        causes = [cause.effects for cause in graph.hidden_causes]
        print_row(
            folder.name.removeprefix("scales-"),
            *(len(true), len(factors), f"{agreement(factors, true):.2f}"),
            *(len(causes), f"{agreement(causes, true):.2f}", len(graph.edges), len(graph.marks)),
            f"{(process_time() - started) / unit:.1f}",
        )
