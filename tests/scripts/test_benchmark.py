import subprocess

import pytest
import release_peer

from camuv import CAMUV, CausalGraph, simulate


def test_a_fit_is_timed_in_the_tree_that_is_named(tmp_path):
    frame, table = simulate("gp", 200, 4).frame, tmp_path / "table.pickle"
    frame.to_pickle(table)
    timing = release_peer.timed(release_peer.ROOT, table, table, {"search": "order"})
    expected = CAMUV(search="order").fit(frame).graph_
    assert CausalGraph.from_dict(timing.graph).to_tetrad() == expected.to_tetrad()
    assert min(timing.cpu, timing.wall, timing.megabytes) > 0
    with pytest.raises(subprocess.CalledProcessError):  # not the installed package in its place
        release_peer.timed(tmp_path, table, table, {})
