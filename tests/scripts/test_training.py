import json

import pytest
import train_weights
from training import collection, fingerprint, tables

from camuv.search.auto.evidence import features
from camuv.search.auto.evidence.network import (
    HIDDEN_WEIGHTS,
    LINK_WEIGHTS,
    PAIR_WEIGHTS,
    Network,
    trained,
)


@pytest.fixture(scope="module")
def present():
    return fingerprint.fingerprint()


@pytest.mark.parametrize(
    "path", [PAIR_WEIGHTS, LINK_WEIGHTS, HIDDEN_WEIGHTS], ids=lambda path: path.stem
)
def test_the_weights_are_not_stale(path, present):
    stale = fingerprint.differences(trained(path).fingerprint, present)
    assert not stale, "Features or simulators have changed. Run scripts/train_weights.py."


def test_a_changed_feature_or_simulator_changes_the_fingerprint(present, monkeypatch):
    squashed = features._squashed
    monkeypatch.setattr(features, "_squashed", lambda evidence: squashed(1.2 * evidence))
    monkeypatch.setattr(tables, "HIDDEN_PER_EDGE", 0.3)
    changed = fingerprint.differences(present, fingerprint.fingerprint())
    assert {"feature:ab_support", "simulator:systems"} <= set(changed)
    assert not {"feature:a_skew", "simulator:pairs"} & set(changed)


def test_the_trainer_runs_and_its_cache_is_dropped_when_stale(tmp_path, present, monkeypatch):
    monkeypatch.setattr(train_weights, "fingerprint", lambda: present)
    words = f"--sources pairs --tables 80 --cache {tmp_path} --out {tmp_path}".split()
    train_weights.main(words)
    network = Network.from_text((tmp_path / LINK_WEIGHTS.name).read_text())
    assert not fingerprint.differences(network.fingerprint, present)
    assert list(network.names) == list(trained(LINK_WEIGHTS).names)

    fitted = []
    monkeypatch.setattr(collection, "examples_of", fitted.append)
    assert list(collection.collect(["pairs"], 0.003, present, tmp_path, 1))
    assert not fitted
    stamp = tmp_path / "pairs" / "fingerprint.json"
    stamp.write_text(json.dumps(json.loads(stamp.read_text()) | {"feature:rows": 9}))
    assert not list(collection.collect(["pairs"], 0.003, present, tmp_path, 1))
    assert len(fitted) == 9
