"""A linear structural equation model with factors, fitted to a correlation matrix.

columns = edges @ columns + loadings @ factors + noise. The fit is by Fisher scoring. Terms come and
go by their score and Wald statistics, which allow for all that the other parameters can take over.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from camuv.protocols import Floats

Mask = NDArray[np.bool_]
_Places = tuple[NDArray[np.intp], NDArray[np.intp]]

LEAST_ITEMS = 3
_LEAST_NOISE = 1e-4
_RIDGE = 1e-6  # keeps a model that is not identified solvable
_STEPS, _ROUNDS = 12, 25
_SETTLED = 0.1  # in log-likelihood
_OWN_WORK = 0.01  # the share of a term's information that must be its own
_TRUSTED = 0.25  # of a round's first gain; smaller terms wait for the next fit
# Shares of an edge's penalty. An edge is one choice among all pairs, but a column's first loading
# is one among the few factors, and factors are expected to be correlated.
FIRST_LOADING, _LINK, _FACTOR = 0.5, 0.4, 0.2


class Sample(NamedTuple):
    """`rows` is the effective sample size. `allowed` is effect × cause, among the columns."""

    correlation: Floats
    rows: float
    penalty: float
    allowed: Mask


@dataclass(frozen=True, eq=False)
class Model:
    """`weights` and `free` are column × (columns, then factors). `links` are the factors'
    correlations, and `noises` the variances of the columns' noises.
    """

    sample: Sample
    free: Mask
    weights: Floats
    links: Floats
    noises: Floats

    @classmethod
    def started(cls, sample: Sample, edges: Mask, loadings: Floats, links: Floats) -> "Model":
        """Fitted with these edges and the loadings that are not 0, which are its first values."""
        correlation, weights = sample.correlation, np.zeros(edges.shape)
        for effect in np.flatnonzero(edges.any(axis=1) & ~loadings.any(axis=1)):
            own = edges[effect]
            gram = correlation[own][:, own] + _RIDGE * np.eye(own.sum())
            weights[effect, own] = np.linalg.solve(gram, correlation[effect, own])
        links = _proper(links)
        shared = np.minimum((loadings @ links * loadings).sum(axis=1), 0.9)
        noises = np.maximum(1 - shared - (weights * correlation).sum(axis=1), _LEAST_NOISE)
        free = np.hstack([edges, loadings != 0])
        return cls(sample, free, np.hstack([weights, loadings]), links, noises).fitted()

    @property
    def size(self) -> int:
        return len(self.noises)

    @property
    def count(self) -> int:
        return len(self.links)

    @property
    def loadings(self) -> Floats:
        return self.weights[:, self.size :]

    @property
    def edges(self) -> Mask:
        """Effect × cause."""
        return self.free[:, : self.size]

    @cached_property
    def mixing(self) -> Floats:
        """Takes the columns to what their edges leave of them."""
        return np.eye(self.size) - self.weights[:, : self.size]

    @cached_property
    def _left(self) -> tuple[Floats, Floats, Floats]:
        """The covariance of what the edges leave: implied, its inverse, and observed."""
        implied = self.loadings @ self.links @ self.loadings.T + np.diag(self.noises)
        observed = self.mixing @ self.sample.correlation @ self.mixing.T
        return implied, np.asarray(np.linalg.inv(implied), float), observed

    @cached_property
    def likelihood(self) -> float:
        """The log-likelihood, less that of independent columns."""
        implied, inverse, observed = self._left
        misfit = np.linalg.slogdet(implied)[1] + (inverse * observed).sum() - self.size
        return float(-self.sample.rows / 2 * misfit)

    @cached_property
    def gain(self) -> float:
        """The penalised log-likelihood. A link near 0 costs only what it gains."""
        rows, penalty, loaded = self.sample.rows, self.sample.penalty, self.free[:, self.size :]
        terms = self.free.sum() - (1 - FIRST_LOADING) * loaded.any(axis=1).sum()
        terms += _FACTOR * self.count
        # Of models that fit alike, these keep the search with the one that is identified.
        terms += np.sum(loaded.sum(axis=0) < LEAST_ITEMS) + np.sum(self.noises <= _LEAST_NOISE)
        links = np.minimum(rows / 4 * self.links[self._pairs] ** 2, _LINK * penalty).sum()
        return float(self.likelihood - penalty * terms - links)

    @cached_property
    def posterior(self) -> tuple[Floats, Floats]:
        """A row's factors are normal, with the mean `row @ first` and the second as covariance."""
        weighted = self.loadings / self.noises[:, None]
        covariance = np.linalg.inv(np.linalg.inv(self.links) + self.loadings.T @ weighted)
        return self.mixing.T @ weighted @ covariance, covariance

    @cached_property
    def errors(self) -> tuple[Floats, Floats]:
        """The standard errors of the noises' variances, and of the links."""
        variances = self._covariance.diagonal()
        links = np.zeros_like(self.links)
        links[self._pairs] = np.sqrt(variances[self.free.sum() : -self.size])
        return 2 * np.sqrt(variances[-self.size :]), links + links.T

    def fitted(self) -> "Model":
        model = self
        for _ in range(_STEPS):
            moved = model._stepped()
            model, before = moved, model.likelihood
            if model.likelihood < before + _SETTLED:
                break
        return model

    def searched(self) -> "Model":
        """With the edges and loadings that repay their penalty."""
        model = self
        for _ in range(_ROUNDS):
            for free in model._proposals():
                if (other := model.with_terms(free)).gain > model.gain + _SETTLED:
                    model = other
                    break
            else:
                break
        return model

    def with_terms(self, free: Mask) -> "Model":
        return replace(self, free=free, weights=self.weights * free).fitted()

    def modification_indices(self) -> tuple[Floats, Floats]:
        """Shaped like `free`: each absent term's score statistic (a χ² with one degree of freedom),
        and the weight that it would get. Both are 0 where the other terms can do its work.
        """
        effects, causes = np.nonzero(~self.free)
        places = (effects, self.free.shape[1] + causes)
        slopes, left, _ = self._beside(places)
        changes = np.where(left > _OWN_WORK * self._diagonal(places), slopes / left, 0)
        found = np.zeros((2, *self.free.shape))
        found[:, effects, causes] = slopes * changes, changes
        return found[0], found[1]

    def rivals(self) -> tuple[Floats, Floats]:
        """For each edge, the log-likelihood lost if it is turned round, and if correlated noises
        take its place. Both are effect × cause, and by the quadratic approximation.
        """
        effects, causes = np.nonzero(self.edges)
        own = np.flatnonzero(np.nonzero(self.free)[1] < self.size)
        losses = np.zeros((2, self.size, self.size))
        for loss, other in zip(losses, (effects + self.free.shape[1], effects), strict=True):
            slope, left, moved = self._beside((causes, other))
            along = moved[own, np.arange(len(own))]
            weight = self.weights[effects, causes] - along * slope / left
            variance = self._covariance[own, own] + along**2 / left
            loss[effects, causes] = (weight**2 / variance - slope**2 / left) / 2
        return losses[0], losses[1]

    # Each parameter changes the implied covariance by u v' + v u', for two columns u and v of one
    # matrix. So every slope and every entry of the information is a look-up, at a place (u, v).

    @cached_property
    def _products(self) -> tuple[Floats, Floats]:
        implied, inverse, observed = self._left
        with_columns = np.linalg.solve(self.mixing, implied).T
        loadings = self.loadings
        vectors = np.hstack([np.eye(self.size), loadings, with_columns, loadings @ self.links])
        weighted = inverse @ vectors
        return vectors.T @ weighted, weighted.T @ (observed - implied) @ weighted

    @cached_property
    def _slopes(self) -> Floats:
        return self.sample.rows * self._products[1]

    @cached_property
    def _pairs(self) -> _Places:
        first, second = np.nonzero(np.tri(self.count, k=-1))
        return first, second

    @cached_property
    def _places(self) -> _Places:
        """Of the weights, the links and the halves of the noises' variances, in that order."""
        (effects, causes), (first, second) = np.nonzero(self.free), self._pairs
        every = np.arange(self.size)
        return (
            np.concatenate([effects, self.size + first, every]),
            np.concatenate([self.free.shape[1] + causes, self.size + second, every]),
        )

    def _information(self, first: _Places, second: _Places) -> Floats:
        u, v = (self._products[0][own] for own in first)
        found = u[:, second[0]] * v[:, second[1]] + u[:, second[1]] * v[:, second[0]]
        return self.sample.rows * found

    def _diagonal(self, places: _Places) -> Floats:
        gram, (u, v) = self._products[0], places
        return self.sample.rows * (gram[u, u] * gram[v, v] + gram[u, v] ** 2)

    def _beside(self, places: _Places) -> tuple[Floats, Floats, Floats]:
        """For absent terms: the slope and the information that the present parameters leave them,
        and how far those give way to a unit of each.
        """
        cross = self._information(self._places, places)
        moved = self._covariance @ cross
        left = np.maximum(self._diagonal(places) - (cross * moved).sum(axis=0), 1e-6)
        return self._slopes[places] - self._slopes[self._places] @ moved, left, moved

    @cached_property
    def _own_information(self) -> Floats:
        found = self._information(self._places, self._places)
        found.flat[:: len(found) + 1] += _RIDGE * found.diagonal() + 1.0
        return found

    @cached_property
    def _covariance(self) -> Floats:
        return np.asarray(np.linalg.inv(self._own_information), float)

    def _stepped(self) -> "Model":
        slopes, information = self._slopes[self._places], self._own_information.copy()
        stuck = np.flatnonzero((self.noises <= _LEAST_NOISE) & (slopes[-self.size :] < 0))
        information[stuck - self.size, stuck - self.size] *= 1e9
        step, terms = np.linalg.solve(information, slopes), self.free.sum()
        step /= max(2 * np.abs(step).max(), 1)
        for _ in range(5):
            weights, change = self.weights.copy(), np.zeros_like(self.links)
            weights[self.free] += step[:terms]
            change[self._pairs] = step[terms : -self.size]
            noises = np.maximum(self.noises + 2 * step[-self.size :], _LEAST_NOISE)
            links = _proper(self.links + change + change.T)
            moved = Model(self.sample, self.free, weights, links, noises)
            if moved.likelihood > self.likelihood:
                return moved
            step /= 3
        return self

    def _proposals(self) -> list[Mask]:
        """Sets of terms to try: many changes at once, then fewer in case those misled."""
        found = []
        for changes in (self._removals(), self._additions()):
            for part in (changes, changes[:1])[: min(len(changes), 2)]:
                free = self.free.copy()
                free[tuple(np.transpose(part))] ^= True
                found.append(free)
        if self.edges.any():
            losses = np.where(self.edges & self.sample.allowed.T, self.rivals()[0], 0)
            for effect, cause in np.argwhere(losses < -0.5)[:3]:
                free = self.free.copy()
                free[effect, cause] = False
                if not _ancestors(free[:, : self.size])[effect, cause]:
                    free[cause, effect] = True
                    found.append(free)
        return found

    def _penalties(self, free: Mask, places: _Places) -> Floats:
        effects, causes = places
        others = free[:, self.size :].sum(axis=1)[effects] - free[places]
        first = (causes >= self.size) & (others == 0)
        return self.sample.penalty * np.where(first, FIRST_LOADING, 1.0)

    def _removals(self) -> list[tuple[int, int]]:
        effects, causes = np.nonzero(self.free)
        terms, free, removed = len(effects), self.free.copy(), []
        weights, covariance = self.weights[free], self._covariance[:terms, :terms].copy()
        while free.any():
            losses = weights**2 / (2 * covariance.diagonal() + 1e-30)
            losses -= self._penalties(free, (effects, causes))
            worst = int(np.where(free[effects, causes], losses, np.inf).argmin())
            if losses[worst] > 0:
                break
            along = covariance[worst] / covariance[worst, worst]
            weights = weights - along * weights[worst]
            covariance -= np.outer(along, covariance[worst])
            free[effects[worst], causes[worst]] = False
            removed.append((effects[worst], causes[worst]))
        return removed

    def _additions(self) -> list[tuple[int, int]]:
        size, width = self.free.shape
        ancestors, offered = _ancestors(self.edges), ~self.free
        offered[:, :size] &= self.sample.allowed & ~ancestors.T
        effects, causes = np.nonzero(offered)
        places = (effects, width + causes)
        alone = self._slopes[places] ** 2 / np.maximum(self._diagonal(places), 1e-12)
        best = np.argsort(-alone, kind="stable")[: 3 * size + 30]
        effects, causes = effects[best], causes[best]
        places = (effects, width + causes)

        slopes, _, moved = self._beside(places)
        information = self._information(places, places)
        least = _OWN_WORK * information.diagonal() + 1e-9
        information -= moved.T @ self._own_information @ moved
        penalties, bar = self._penalties(self.free, (effects, causes)), 0.0
        added: list[tuple[int, int]] = []
        while len(slopes):
            cyclic = (causes < size) & ancestors[np.minimum(causes, size - 1), effects]
            able = (information.diagonal() > least) & ~cyclic
            gains = able * slopes**2 / (2 * np.maximum(information.diagonal(), least)) - penalties
            if gains[k := int(gains.argmax())] <= bar:
                break
            if not added:
                bar = max(_TRUSTED * (gains[k] + penalties[k]) - penalties[k], 0)
            along = information[k] / information[k, k]
            slopes = slopes - along * slopes[k]
            information -= np.outer(along, information[k])
            added.append((effects[k], causes[k]))
            if causes[k] < size:
                ancestors |= np.outer(ancestors[:, effects[k]], ancestors[causes[k]])
        return added


def _proper(links: Floats) -> Floats:
    """The correlation matrix, shrunk if need be so that no factor is a sum of the others."""
    least = np.linalg.eigvalsh(links)[0] if len(links) > 1 else 1.0
    keep = 0.98 / (1 - least) if least < 0.02 else 1.0
    return keep * links + (1 - keep) * np.eye(len(links))


def _ancestors(edges: Mask) -> Mask:
    """Descendant × ancestor. Each column is its own."""
    reach = (edges | np.eye(len(edges), dtype=bool)).astype(np.float32)
    for _ in range(len(edges).bit_length()):
        reach = np.minimum(reach @ reach, 1)
    return reach > 0
