"""methods.md: a paragraph for a paper's methods section, which says only what one run did."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import camuv
from camuv.graph import CausalGraph
from camuv.graph.text import counted, lagged_copies, listed, some, visible
from camuv.report.sentences import plain_context
from camuv.report.topics import methods_of

if TYPE_CHECKING:
    from camuv.analysis.totals import TotalEffect

_MOST_NAMES = 12
_MOST_REASONS = 5
# The kinds of note whose gist says what was done to the rows.
_ON_ROWS = (
    "dropped_incomplete",
    "dropped_copies",
    "dropped_outliers",
    "small_groups",
    "filled_cells",
    "sampled_rows",
)
_MARKUP = re.compile(r"[\\`*<$~]|&(?=#?\w+;)|\](?=[(\[:])|(?<![^\W_])_|_(?![^\W_])")

_CAMUV = "Maeda and Shimizu, 2021"
_REFERENCES = {
    "Belloni et al., 2014": "Belloni, A., Chernozhukov, V. and Hansen, C. (2014). Inference on "
    "treatment effects after selection among high-dimensional controls. The Review of Economic "
    "Studies 81(2), 608–650.",
    "Benjamini and Hochberg, 1995": "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society, Series B 57(1), 289–300.",
    "Bühlmann et al., 2014": "Bühlmann, P., Peters, J. and Ernest, J. (2014). CAM: Causal additive "
    "models, high-dimensional order search and penalized regression. The Annals of Statistics "
    "42(6), 2526–2556.",
    "Gretton et al., 2007": "Gretton, A., Fukumizu, K., Teo, C. H., Song, L., Schölkopf, B. and "
    "Smola, A. J. (2007). A kernel statistical test of independence. Advances in Neural "
    "Information Processing Systems, 585–592.",
    "Maeda and Shimizu, 2020": "Maeda, T. N. and Shimizu, S. (2020). RCD: Repetitive causal "
    "discovery of linear non-Gaussian acyclic models with latent confounders. Proceedings of the "
    "23rd International Conference on Artificial Intelligence and Statistics, 735–745.",
    _CAMUV: "Maeda, T. N. and Shimizu, S. (2021). Causal additive models with unobserved "
    "variables. Proceedings of the 37th Conference on Uncertainty in Artificial Intelligence.",
    "Peters et al., 2014": "Peters, J., Mooij, J. M., Janzing, D. and Schölkopf, B. (2014). Causal "
    "discovery with continuous additive noise models. Journal of Machine Learning Research 15, "
    "2009–2053.",
    "Spirtes et al., 2000": "Spirtes, P., Glymour, C. and Scheines, R. (2000). Causation, "
    "Prediction, and Search, 2nd edition. MIT Press.",
    "Zheng et al., 2024": "Zheng, Y. et al. (2024). Causal-learn: Causal discovery in Python. "
    "Journal of Machine Learning Research 25(60), 1–8.",
}


class _Method(NamedTuple):
    name: str
    assumes: tuple[str, ...] = ()


_ADDITIVE = "each variable is a sum of functions of its causes and an independent noise"
_LINEAR = "effects are linear and noises Gaussian"
_MEASURED = "no confounder is unmeasured"
_FAITHFUL = "effects do not cancel each other"
_IN_LIBRARY = "as implemented in causal-learn (Zheng et al., 2024)"
_SEARCHES = {
    "auto": _Method(
        f"camuv's search 'auto', which extends causal additive models with unobserved variables "
        f"({_CAMUV})",
        ("the model is correctly specified",),
    ),
    "camuv": _Method(
        f"CAM-UV ({_CAMUV}), which marks the pairs that an unobserved variable may link",
        (_ADDITIVE,),
    ),
    "camuv_x": _Method(
        f"camuv's search 'camuv_x', which runs CAM-UV ({_CAMUV}) and then tests its undecided "
        "pairs again with further regressors",
        (_ADDITIVE,),
    ),
    "order": _Method(
        "camuv's search 'order', which finds a causal order by penalised likelihood and then tests "
        f"the residuals for unobserved variables, under the model of CAM-UV ({_CAMUV})",
        (_ADDITIVE,),
    ),
    "cam": _Method("CAM (Bühlmann et al., 2014)", (_ADDITIVE, _MEASURED)),
    "resit": _Method("RESIT (Peters et al., 2014)", (_ADDITIVE, _MEASURED)),
    "pc": _Method(
        f"the PC algorithm (Spirtes et al., 2000) with Fisher's z test, {_IN_LIBRARY}",
        (_LINEAR, _FAITHFUL, _MEASURED),
    ),
    "fci": _Method(
        f"the FCI algorithm (Spirtes et al., 2000) with Fisher's z test, {_IN_LIBRARY}",
        (_LINEAR, _FAITHFUL),
    ),
    "rcd": _Method(
        f"RCD (Maeda and Shimizu, 2020), {_IN_LIBRARY}",
        ("effects are linear and noises not Gaussian",),
    ),
}
_REGRESSORS = {
    "spline": "additive penalised B-splines",
    "pygam": "pyGAM's generalised additive models",
    "linear": "linear least squares",
    "sklearn": "a regressor of scikit-learn",
}
_HSIC = "the Hilbert-Schmidt independence criterion (Gretton et al., 2007)"
_TESTS = {"hsic": _HSIC, "hyppo": f"hyppo's implementation of {_HSIC}"}
_TRANSFORMS = {"log": "their logarithms", "rank": "the normal scores of their ranks"}
_MODEL = (
    "Each variable was modelled by smooth functions of its causes. Interactions, a transformed "
    "scale, thresholds and a changing variance were added where a penalised likelihood chose them."
)
_RESPONSE = "The response over time was estimated by one linear regression for each delay."


@dataclass(frozen=True)
class RunFacts:
    """What a graph does not record of its run.

    `source` names the data, which had `rows` rows. `settings` are those that differ from the
    defaults, as they would be typed. `least_chance` is the chance from which an arrow was stated.
    The run may have `checked` a given graph, or `followed` a response over time.
    """

    source: str
    rows: int
    seed: int
    settings: Sequence[str] = ()
    trials: int = 1
    least_chance: float | None = None
    checked: bool = False
    followed: bool = False


def methods(graph: CausalGraph, run: RunFacts, total: "TotalEffect | None" = None) -> list[str]:
    """The paragraph, and then each work that it cites, in plain text."""
    sentences = [
        *_on_the_data(graph, run),
        *(_on_the_check(graph) if run.checked else _on_the_search(graph, run)),
        *_on_the_design(graph),
        *methods_of(graph, total),
        *[_RESPONSE] * run.followed,
        _assumptions(graph, run),
        *(f"The software warned: {graph.note(text).brief}" for text in graph.warnings),
        *_on_repeating(run),
    ]
    paragraph = visible(" ".join(sentences))
    return [paragraph, *(entry for work, entry in _REFERENCES.items() if work in paragraph)]


def as_markdown(paragraphs: Sequence[str]) -> str:
    """Escapes only what could turn a name into markup, so that the source can be pasted too."""
    text, *references = (_MARKUP.sub(r"\\\g<0>", paragraph) for paragraph in paragraphs)
    return "\n\n".join(["# Methods", text, "## References", *references]) + "\n"


def _on_the_data(graph: CausalGraph, run: RunFacts) -> Iterator[str]:
    used = graph.settings["rows"]
    variables = counted(len(graph.variables) - len(lagged_copies(graph)), "variable")
    if used == run.rows:
        yield f"We analysed {variables} in all {counted(used, 'row')} of {run.source}."
    else:
        yield (
            f"We analysed {variables} in {used:,} of the {run.rows:,} rows of {run.source} "
            f"({run.rows - used:,} dropped)."
        )
    yield from (note.brief for note in graph.note_records if note.kind in _ON_ROWS)
    if graph.settings.get("lags"):
        yield "Rows without a complete set of earlier values were not used as outcomes."
    left_out = [note for note in graph.note_records if note.kind == "left_out"]
    if len(left_out) <= _MOST_REASONS:
        yield from (note.brief for note in left_out)
    else:
        yield f"{_names([name for note in left_out for name in note.about])} were left out."
    if (transform := graph.settings.get("transform")) in _TRANSFORMS:
        yield f"The values were replaced by {_TRANSFORMS[transform]}."


def _on_the_search(graph: CausalGraph, run: RunFacts) -> Iterator[str]:
    settings = graph.settings
    yield f"The causal graph was estimated with {_method(graph).name}."
    # Where it chooses the lags, auto has a model of its own, which the series' topic describes.
    if settings["search"] == "auto" and not settings.get("lags_chosen"):
        yield _MODEL
        yield (
            "Causal orders were searched by likelihood and then sampled. Small neural networks, "
            "trained on simulated data, turned this evidence into a probability for each arrow "
            "and each hidden path."
        )
    if settings["search"] == "auto":
        yield f"An arrow was stated if its probability was at least {run.least_chance:g}."
    if regressor := settings.get("regressor"):
        yield f"Regressions used {_REGRESSORS.get(regressor, f'the regressor {regressor!r}')}."
    if test := settings.get("test"):
        yield f"Independence was tested with {_TESTS.get(test, f'the test {test!r}')}."
    if settings["search"] != "auto":
        yield f"The significance level was {settings['alpha']:.3g}."
    if settings.get("noise"):
        yield "The variance of each noise was allowed to depend on the causes."
    if settings.get("knowledge"):
        given = sum(edge.given for edge in graph.edges)
        required = f", and required {counted(given, 'edge')}" * bool(given)
        yield f"Prior knowledge restricted the search{required}."
    if count := settings.get("bootstrap"):
        yield (
            f"Stability was measured by repeating the search on {counted(count, 'subsample')} of "
            "80 % of the data, drawn without replacement."
        )


def _on_the_check(graph: CausalGraph) -> Iterator[str]:
    settings = graph.settings
    yield (
        f"We tested a given causal graph of {counted(len(graph.edges), 'edge')} against the data, "
        f"with a model that extends causal additive models with unobserved variables ({_CAMUV})."
    )
    yield _MODEL
    yield (
        "Pairs without a link were tested for conditional independence, and edges for their "
        f"direction and for a negligible size, at a false-discovery rate of {settings['fdr']:g} "
        "(Benjamini and Hochberg, 1995)."
    )
    if error := settings["measurement_error"]:
        yield (
            f"A dependence that a measurement error of {error:g} standard deviations could explain "
            "was counted as untestable."
        )


def _on_the_design(graph: CausalGraph) -> Iterator[str]:
    settings = graph.settings
    if names := settings.get("randomised"):
        yield f"{_names(names)} had been assigned at random, and could have no cause."
    if names := plain_context(graph):
        yield f"{_names(names)} could act only as {_a('cause', names)}."
    if names := settings.get("categories"):
        yield f"{_names(names)} entered as {_a('nominal variable', names)}."
    if settings.get("lags") and not settings.get("lags_chosen"):
        steps = counted(settings["lags"], "step")
        yield f"The rows were taken as steps in time, and causes could lie up to {steps} back."
    if name := settings.get("group"):
        yield f"The groups in '{name}' shared one graph, and each had its own functions."
    if name := settings.get("subject"):
        yield f"Rows with the same '{name}' were treated as repeated measures of one subject."


def _assumptions(graph: CausalGraph, run: RunFacts) -> str:
    settings = graph.settings
    units = "subjects" if settings.get("subject") else "rows"
    own = (_SEARCHES["auto"] if run.checked else _method(graph)).assumes
    clauses = [clause for clause in own if not (clause == _ADDITIVE and settings.get("noise"))]
    if settings.get("lags"):
        clauses += ["the mechanisms stay the same over time", "there is no feedback within a step"]
    else:
        # The tests of a check allow for neighbouring rows that are alike.
        clauses += ["there is no feedback", *[f"the {units} are independent"] * (not run.checked)]
    clauses.append(f"the {units} were not selected by their values")
    return f"The analysis assumes {listed([f'that {clause}' for clause in clauses])}."


def _on_repeating(run: RunFacts) -> Iterator[str]:
    last = run.seed + run.trials - 1
    seeds = f"the seed {run.seed}"
    if run.trials > 1:
        seeds = f"the seeds {run.seed} to {last}; the graph is that of the first"
    yield f"We used camuv {camuv.__version__} with {seeds}."
    if run.settings:
        yield f"All settings were at their defaults, except {listed(run.settings)}."
    else:
        yield "All settings were at their defaults."


def _method(graph: CausalGraph) -> _Method:
    search = graph.settings["search"]
    return _SEARCHES.get(search, _Method(f"the search '{search}', run by camuv"))


def _names(names: Sequence[str]) -> str:
    return f"The column{'s' * (len(names) > 1)} {some([f'{n!r}' for n in names], _MOST_NAMES)}"


def _a(noun: str, names: Sequence[str]) -> str:
    return f"{noun}s" if len(names) > 1 else f"a {noun}"
