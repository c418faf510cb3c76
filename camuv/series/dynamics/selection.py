"""Stepwise selection among the terms of one regression, by penalised likelihood."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from camuv.protocols import Floats
from camuv.series.history import Indices, Mask

_SPANNED = 1e-10  # A term with less of its variance left is a function of those in the model.
_MOST_STEPS = 200
_BUNDLE_GAIN = 22.0  # Less never repays a cause and two windows.


class Penalties(NamedTuple):
    """By term. A window, and a cause, is paid for once, however many of its terms are taken."""

    term: Floats
    window: Floats
    cause: Floats
    windows: Indices
    causes: Indices


class Model(NamedTuple):
    """`swept` is the Gram matrix, as group × term × term, swept on the terms that are `inside`."""

    inside: Mask
    swept: Floats
    score: float

    @property
    def coefficients(self) -> Floats:
        """Group × term."""
        return self.swept[:, :-1, -1] * self.inside


@dataclass(frozen=True, eq=False)
class Selection:
    """`gram` has correlations, with the target last. `rows` is each group's effective size.

    The terms of each of the `ladders` and `curves` may explain much together and little alone, so
    they are tried as a bundle. Curves are nearly orthogonal, so their own gains can rule one out.
    """

    gram: Floats
    rows: Floats
    penalties: Penalties
    ladders: tuple[Indices, ...] = ()
    curves: tuple[Indices, ...] = ()

    def empty(self) -> Model:
        return Model(np.zeros(len(self.penalties.term), bool), self.gram, 0.0)

    def best(self, allowed: Mask, start: Model | None = None) -> Model:
        """A model among the allowed terms that no single change, and no bundle, improves."""
        model = start or self.empty()
        for term in np.flatnonzero(model.inside & ~allowed).tolist():
            model = self.toggled(model, term, self.changes(model)[term])
        model = self._climbed(model, allowed)
        gains = self.gains(model).clip(0) * allowed if self.curves else np.empty(0)
        promising = (own for own in self.curves if gains[own].sum() > _BUNDLE_GAIN / 2)
        for bundle in (*self.ladders, *promising):
            new = bundle[allowed[bundle] & ~model.inside[bundle]]
            if len(new) and self._joint_gain(model, new) > _BUNDLE_GAIN:
                wider = model
                for term in new.tolist():
                    if wider.swept[:, term, term].min() > _SPANNED:
                        wider = self.toggled(wider, term, self.changes(wider)[term])
                model = max(model, self._climbed(wider, allowed), key=lambda one: one.score)
        return model

    def _joint_gain(self, model: Model, terms: Indices) -> float:
        inner = model.swept[:, terms[:, None], terms] + _SPANNED * np.eye(len(terms))
        cross = model.swept[:, terms, -1]
        explained = (cross * np.linalg.solve(inner, cross[..., None])[..., 0]).sum(axis=1)
        return float(self.rows @ (explained / (model.swept[:, -1, -1] + _SPANNED))) / 2

    def _climbed(self, model: Model, allowed: Mask) -> Model:
        """Takes or drops the term that gains the most, until none gains."""
        for _ in range(_MOST_STEPS if allowed.any() else 0):
            changes = np.where(allowed, self.changes(model), -np.inf)
            term = int(changes.argmax())
            if changes[term] <= 1e-6:
                break
            model = self.toggled(model, term, changes[term])
        return model

    def gains(self, model: Model) -> Floats:
        """In log-likelihood, from taking each term that is out, or dropping each that is in."""
        pivots, swept = model.swept.diagonal(axis1=1, axis2=2)[:, :-1], model.swept
        pivots = np.where(np.where(model.inside, -pivots, pivots) > _SPANNED, pivots, np.inf)
        left = 1 - swept[:, -1, :-1] ** 2 / (pivots * (swept[:, -1, -1:] + _SPANNED))
        return self.rows @ np.log(np.maximum(left, 1e-9)) / -2

    def changes(self, model: Model) -> Floats:
        """The same, less the change in the penalty."""
        own, inside = self.penalties, model.inside
        cost = own.term + own.window * (np.bincount(own.windows, inside)[own.windows] == inside)
        cost += own.cause * (np.bincount(own.causes, inside)[own.causes] == inside)
        return self.gains(model) - np.where(inside, -cost, cost)

    def toggled(self, model: Model, term: int, change: float) -> Model:
        """The sweep operator, or its inverse."""
        column = model.swept[:, term]
        pivot = column[:, term, None]
        if len(column) > 1 or not model.inside[term]:  # In some group the term may not vary.
            void = (pivot <= _SPANNED) & ~(model.inside[term] & (pivot < 0))
            column, pivot = np.where(void, 0, column), np.where(void, np.inf, pivot)
        scaled = column / pivot
        swept = model.swept - column[:, :, None] * scaled[:, None, :]
        swept[:, term] = swept[:, :, term] = -scaled if model.inside[term] else scaled
        swept[:, term, term] = -1 / pivot[:, 0]
        inside = model.inside.copy()
        inside[term] ^= True
        return Model(inside, swept, model.score + float(change))

    def log_odds(self, best: Model, allowed: Mask, count: int) -> tuple[Model, Floats]:
        """The best model found, and for each of `count` causes the log odds that it belongs.

        These compare the best model that has the cause with the best that lacks it, so two causes
        that can stand in for each other share their chance.
        """
        causes = self.penalties.causes
        models = [best]
        for cause in np.unique(causes[best.inside]).tolist():
            if cause < count:
                models.append(self.best(allowed & (causes != cause), best))
        top = max(models, key=lambda model: model.score)
        if top.score > best.score + 1e-6:
            return self.log_odds(self.best(allowed, top), allowed, count)
        has = np.array([np.isin(np.arange(count), causes[model.inside]) for model in models])
        scores = np.array([model.score - best.score for model in models])[:, None]
        added = np.where(allowed & ~best.inside, self.changes(best), -np.inf)
        one_more = np.full(max(count, causes.max(initial=0) + 1), -np.inf)
        np.maximum.at(one_more, causes, added)
        with_it = np.maximum(np.where(has, scores, -np.inf).max(axis=0), one_more[:count])
        return best, with_it - np.where(has, -np.inf, scores).max(axis=0)
