import numpy as np
import pytest
from scipy.io import savemat

from camuv import InputError, simulate
from camuv.data import load_netsim


@pytest.mark.parametrize("family", ["paper", "gp", "sigmoid"])
def test_a_seed_fixes_the_table_and_its_graph_at_every_size(family):
    first, again, larger = (simulate(family, rows, seed=3) for rows in (100, 100, 400))
    assert first.frame.equals(again.frame)
    assert first.truth == larger.truth != simulate(family, 100, seed=4).truth
    assert first.frame.std(ddof=0).to_numpy() == pytest.approx(1)


def test_the_graphs_have_the_papers_density():
    counts = [len(simulate(n_rows=5, seed=seed).truth.edges) for seed in range(200)]
    assert np.mean(counts) == pytest.approx(0.3 * 45, abs=0.7)


def test_netsim_hides_a_region_and_scores_the_path_through_it(tmp_path):
    net = np.array([[[-1, 0.4, 0], [0, -1, 0.4], [0, 0, -1]]])
    savemat(tmp_path / "sim.mat", {"ts": np.arange(90.0).reshape(30, 3), "net": net})
    draws = (load_netsim(tmp_path / "sim.mat", 20, 1, seed) for seed in range(20))
    data = next(data for data in draws if "x1" not in data.frame)
    assert (data.frame.x2 - data.frame.x0 == 2).all()
    assert data.truth.edges == {("x0", "x2")}
    assert data.truth.hidden_pairs == {frozenset(("x0", "x2"))}
    with pytest.raises(InputError, match="n_rows must be from 1 to 30"):
        load_netsim(tmp_path / "sim.mat")
