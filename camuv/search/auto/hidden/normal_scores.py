"""The table as the linear models see it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from camuv.model.columns import SCORE
from camuv.model.linear.sem import Mask, Model, Sample
from camuv.protocols import Floats
from camuv.search.auto.structure.likeliest import SearchSpace, Structure

_PER_LINE = 1.0  # what the full model charges for a straight line, beside the edge's penalty


class NormalScores(NamedTuple):
    """Row × column, for the variables at `places`: those on which a hidden cause can act."""

    values: Floats
    places: NDArray[np.intp]
    sample: Sample

    @classmethod
    def of(cls, space: SearchSpace) -> "NormalScores":
        """Less what is explained by the context, and by the variables that can have no cause."""
        caused = space.allowed.any(axis=0)
        nominal = np.any([[c.nominal for c in group.columns] for group in space.groups], axis=0)
        places, parts = np.flatnonzero(caused & ~nominal), []
        for group in space.groups:
            scores = np.array([c.functions[SCORE] for c in group.columns], float).T
            given = [group.context, scores[:, ~caused & ~nominal]]
            given += [group.columns[j].functions.T for j in np.flatnonzero(~caused & nominal)]
            scores = scores[:, places]
            if (known := np.hstack(given)).size:
                scores -= known @ np.linalg.lstsq(known, scores, rcond=1e-6)[0]
            parts.append(scores)
        values = np.vstack(parts)
        values /= values.std(axis=0) + 1e-9
        # A little noise, so that no column is an exact function of others.
        correlation = values.T @ values / len(values) * (1 - 1e-4)
        np.fill_diagonal(correlation, 1.0)
        allowed = space.allowed[np.ix_(places, places)].T
        return cls(
            values, places, Sample(correlation, len(values), space.penalty + _PER_LINE, allowed)
        )

    def edges(self, structure: Structure) -> Mask:
        """Those among these columns, as effect × cause."""
        return structure.edges[np.ix_(self.places, self.places)].T

    def without_factors(self, structure: Structure) -> Model:
        """The best linear graph near the structure's."""
        nothing = np.zeros((len(self.places), 0))
        return Model.started(self.sample, self.edges(structure), nothing, np.eye(0)).searched()
