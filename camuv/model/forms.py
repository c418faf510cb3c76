"""The best form of one variable given its parents, by penalised likelihood.

A form's score is its gain: rows × (the entropy of the effect on the form's scale, less that of the
noise), less the penalties. Scales are then comparable, and so are discrete and continuous effects.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from camuv._compiled import compiled, inner
from camuv.model.arrays import Indices, Rows, Whole, add, centre, combine, dot
from camuv.model.columns import SCALES, SCORE, VALUE
from camuv.model.design import Design
from camuv.model.entropy import NORMAL, entropy, normal_entropy
from camuv.model.parts.penalties import (
    FOR_LEARNING,
    FOR_SCORES,
    NEVER,
    PER_CURVE,
    PER_PRODUCT,
    basis_of,
)
from camuv.model.parts.products import fit_products
from camuv.model.parts.scales import learn, pure, select_on, stretch
from camuv.model.parts.selection import Basis, Selection, select
from camuv.model.parts.spread import fit_spread
from camuv.model.parts.thresholds import fit_thresholds
from camuv.protocols import Floats

LEARNED, THRESHOLDS = 2, 3  # after the scales VALUE and SCORE

# Narrower models err in other ways than the wide one, so each gives a second opinion.
# - ranks: straight lines among normal scores, with normal noise
# - additive, linear: curves, or straight lines, on the effect's own scale, with any noise
# - normal: curves on a rising scale, with normal noise
# - unscaled: the wide model on the effect's own scale
# - variance: that form, judged by variances alone, as if every cause and noise were normal
# - designed: the wide model, but an evenly spread column was probably set, and not caused
VIEWS = ("wide", "ranks", "additive", "normal", "linear", "unscaled", "variance", "designed")
WIDE, RANKS, ADDITIVE, NORMAL_NOISE, LINEAR, UNSCALED, VARIANCE, DESIGNED = range(len(VIEWS))

_EVERY_SCALE = np.arange(SCALES)


class Form(NamedTuple):
    """`curves`, `spread` and both sides of each of `products` weigh the parents' functions.

    `mix` weighs the effect's scales, or holds the thresholds. `noise` is each row's residual over
    its spread; with thresholds, where no residual exists, it is empty.
    """

    gain: float
    scale: Whole
    mix: Floats
    curves: Floats
    products: Floats
    spread: Floats
    noise: Rows


def fit(design: Design, target: int, parents: Indices) -> tuple[Floats, Form]:
    """The gain in each of `VIEWS`, and the wide view's form."""
    gains, best, may_be_cut = fit_continuous(design, target, parents)
    if may_be_cut:
        cut = fit_cut(design, target, parents)
        if cut.gain > best.gain or not design.continuous[target]:
            gains[WIDE] = gains[DESIGNED] = cut.gain
            best = cut
    if len(parents):
        gains[DESIGNED] -= design.evenness[target] * (10 + 0.12 * design.functions.shape[1])
    return gains, best


@compiled
def fit_cut(design: Design, target: int, parents: Indices) -> Form:
    """The form with thresholds. It is compiled apart, since many tables never need it."""
    score = np.int64(SCORE)
    ranks = _on_ranks(design, target, basis_of(design, parents, score, NEVER, 0.0))
    of_scores = basis_of(design, parents, score, PER_CURVE, 0.0)
    gain, curves, products, cuts = fit_thresholds(design, target, of_scores, ranks)
    nothing = np.zeros(0, np.float32)
    return Form(gain, np.int64(THRESHOLDS), cuts, curves, products, np.zeros(len(curves)), nothing)


@compiled
def fit_continuous(design: Design, target: int, parents: Indices) -> tuple[Floats, Form, bool]:
    """As `fit` without thresholds, and whether those might do better."""
    value, score = np.int64(VALUE), np.int64(SCORE)
    rows, gains = design.functions.shape[1], np.zeros(len(VIEWS))
    of_values = basis_of(design, parents, value, PER_CURVE, 0.0)
    of_scores = basis_of(design, parents, score, PER_CURVE, 0.0)
    ranks = _on_ranks(design, target, basis_of(design, parents, score, NEVER, 0.0))
    gains[RANKS] = _normal_gain(ranks, rows)

    lines = basis_of(design, parents, value, NEVER, 0.0)
    straight = select_on(design, target, lines, pure(value))
    best = _plain(design, target, lines, value, pure(value), straight)
    gains[LINEAR] = best.gain
    curved = select_on(design, target, of_values, pure(value))
    scored = select_on(design, target, of_scores, pure(score))
    gains[NORMAL_NOISE] = _normal_gain(scored, rows)

    if design.continuous[target]:
        additive = _plain(design, target, of_values, value, pure(value), curved)
        gains[ADDITIVE] = max(additive.gain, best.gain)
        unscaled = _widened(design, of_values, curved, additive)
        best = _better(best, unscaled)
        gains[UNSCALED], gains[VARIANCE] = best.gain, unscaled.gain
        if len(curved.chosen):
            shapes = normal_entropy(unscaled.noise) - entropy(unscaled.noise)
            gains[VARIANCE] += rows * (NORMAL - design.entropies[target] - shapes)
        other = _plain(design, target, of_scores, score, pure(score), scored)
        if scored.penalty:
            mix = learn(design, target, of_scores, scored)
            mixed = select_on(design, target, of_scores, mix)
            learned = _plain(design, target, of_scores, np.int64(LEARNED), mix, mixed)
            if learned.gain > other.gain:
                other, scored = learned, mixed
            gains[NORMAL_NOISE] = max(
                gains[NORMAL_NOISE],
                _normal_gain(mixed, rows) + rows * stretch(design, target, mix) - FOR_LEARNING,
            )
        best = _better(best, _widened(design, of_scores, scored, other))
    else:
        for view in range(len(VIEWS)):
            gains[view] = gains[RANKS]

    gains[WIDE] = gains[DESIGNED] = best.gain
    # Levels cannot gain more than their entropy.
    ample = design.continuous[target] and best.gain > 0.7 * rows * _entropy_of(
        design.shares[target]
    )
    return gains, best, design.shares[target, 0] > 0 and not ample


@compiled
def propose(design: Design, target: int, candidates: Indices, penalty: float) -> NDArray[np.bool_]:
    """Three guesses at the parents, as guess × candidate, that need no pass over the rows."""
    value, score = np.int64(VALUE), np.int64(SCORE)
    guesses = np.zeros((3, len(candidates)), np.bool_)
    for guess in range(3):
        line, curve = value if guess == 1 else score, PER_CURVE if guess else NEVER
        basis = basis_of(design, candidates, line, curve, penalty)
        if guess == 1:
            selection = select_on(design, target, basis, pure(value))
        else:
            selection = _on_ranks(design, target, basis)
        if guess == 2 and selection.penalty and not design.shares[target, 0]:
            selection = select_on(design, target, basis, learn(design, target, basis, selection))
        for k in selection.chosen:
            if basis.penalties[k]:
                guesses[guess, k // design.width] = True
    return guesses


@inner
def _on_ranks(design: Design, target: int, basis: Basis) -> Selection:
    """With the effect's ties left as they are."""
    products, moments = design.gram[target * design.width + SCORE], np.zeros(len(basis.columns))
    for k in range(len(moments)):
        moments[k] = products[basis.columns[k]]
    return select(basis, moments, 1.0)


@inner
def _entropy_of(shares: Floats) -> float:
    total = 0.0
    for k in range(len(shares)):
        total -= shares[k] * math.log(shares[k] + 1e-12)
    return total


@inner
def _normal_gain(selection: Selection, rows: int) -> float:
    return -rows / 2 * math.log(selection.left) - selection.penalty


@inner
def _better(first: Form, second: Form) -> Form:
    return second if second.gain > first.gain else first


@inner
def _plain(
    design: Design, target: int, basis: Basis, scale: Whole, mix: Floats, selection: Selection
) -> Form:
    """Curves alone, with a constant spread."""
    noise = combine(design.scales[target], _EVERY_SCALE.copy(), mix)
    if scale == VALUE:
        own, penalty = design.entropies[target], 0.0
    elif scale == SCORE:
        own, penalty = normal_entropy(noise), FOR_SCORES
    else:
        coarse = NORMAL + stretch(design, target, mix) + 0.01 + FOR_LEARNING / basis.rows
        own, penalty = min(entropy(noise), coarse), FOR_LEARNING
    add(noise, -1.0, combine(design.functions, basis.columns, selection.weights))
    gain = -penalty - selection.penalty
    if len(selection.chosen):
        gain += basis.rows * (own - entropy(noise))
    size = len(basis.columns)
    return Form(gain, scale, mix, selection.weights, np.zeros((0, 2, size)), np.zeros(size), noise)


@inner
def _widened(design: Design, basis: Basis, selection: Selection, form: Form) -> Form:
    """With products, and then with a changing spread, where they repay their penalty."""
    rows, functions = basis.rows, design.functions
    if basis.parents > 1:
        noise, curves = form.noise.copy(), form.curves.copy()
        products = fit_products(functions, basis, selection, min(form.scale, SCORE), noise, curves)
        if len(products):
            gain = form.gain + rows * (entropy(form.noise) - entropy(noise))
            gain -= PER_PRODUCT * len(products)
            wider = Form(gain, form.scale, form.mix, curves, products, form.spread, noise)
            form = _better(form, wider)

    noise, curves = form.noise.copy(), form.curves.copy()
    spread, logs, penalty = fit_spread(functions, basis, selection.chosen, noise, curves)
    if not dot(logs, logs):
        return form
    for i in range(rows):
        noise[i] *= np.exp(-logs[i])
    gain = form.gain + rows * (entropy(form.noise) - entropy(noise) - centre(logs)) - penalty
    return _better(form, Form(gain, form.scale, form.mix, curves, form.products, spread, noise))
