"""The weighing of a pair's features: small networks, kept as plain numbers in text files.

scripts/train_weights.py rebuilds those files.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from camuv.protocols import Floats

PAIR_WEIGHTS = Path(__file__).with_name("pair_weights.txt")
LINK_WEIGHTS = Path(__file__).with_name("link_weights.txt")
HIDDEN_WEIGHTS = Path(__file__).with_name("hidden_weights.txt")

_HEADER = """\
# Written by scripts/train_weights.py. Each feature is held between `least` and `most`.
# unit = max(0, bias + features @ weights); log odds = offset + units @ weights
# feature NAME least most weights... | bias weights... | output NAME offset weights...
# fingerprint KEY number: see scripts/training/fingerprint.py
"""


class Network(NamedTuple):
    """`first` is feature × unit, and `second` unit × output.

    `fingerprint` tells the features and the simulators that it was trained on.
    """

    names: Sequence[str]
    limits: Floats
    first: Floats
    biases: Floats
    outputs: Sequence[str]
    second: Floats
    offsets: Floats
    fingerprint: Mapping[str, float] = MappingProxyType({})

    def __call__(self, names: list[str], values: Floats) -> Floats:
        """From pair × feature, with these `names`, to the chances as pair × output."""
        own = values[:, [names.index(name) for name in self.names]]
        # Beyond what it was trained on, a network only grows more confident.
        held = np.clip(own, self.limits[:, 0], self.limits[:, 1])
        return expit(np.maximum(held @ self.first + self.biases, 0) @ self.second + self.offsets)

    def to_text(self) -> str:
        def line(label: str, *numbers: Floats) -> str:
            return (
                " ".join([label, *(f"{x:.4g}" for x in np.hstack(numbers).round(4) + 0.0)]) + "\n"
            )

        features = zip(self.names, self.limits, self.first, strict=True)
        outputs = zip(self.outputs, self.offsets, self.second.T, strict=True)
        return "".join(
            [
                _HEADER,
                *(line(f"feature {name}", limits, weights) for name, limits, weights in features),
                line("bias units", self.biases),
                *(line(f"output {name}", offset, weights) for name, offset, weights in outputs),
                *(f"fingerprint {key} {x:.7g}\n" for key, x in self.fingerprint.items()),
            ]
        )

    @classmethod
    def from_text(cls, text: str) -> "Network":
        rows: dict[str, dict[str, list[float]]] = {}
        for kind, name, *numbers in (x.split() for x in text.splitlines() if x[0] != "#"):
            rows.setdefault(kind, {})[name] = list(map(float, numbers))
        features, outputs = (np.array(list(rows[kind].values())) for kind in ("feature", "output"))
        first = list(rows["feature"]), features[:, :2], features[:, 2:]
        second = list(rows["output"]), outputs[:, 1:].T, outputs[:, 0]
        fingerprint = {key: x for key, (x,) in rows.get("fingerprint", {}).items()}
        return cls(*first, np.array(rows["bias"]["units"]), *second, fingerprint)


@cache
def trained(weights: Path) -> Network:
    return Network.from_text(weights.read_text(encoding="utf-8"))
