import pytest

from camuv import InputError
from camuv.data import Truth, read_table, read_truth
from camuv.data.sources.truth_files import restrict_truth

NAMES = ["a", "b", "body mass"]
EDGES = frozenset({("a", "b"), ("b", "body mass")})
TETRAD = "Graph Nodes:\n{}\n\nGraph Edges:\n{}\n\nGraph Attributes:\nScore: 1\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "truth").write_bytes(text.encode(encoding))
        return read_truth(tmp_path / "truth", NAMES)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "a,b\nb,body mass\n",
        "cause;effect;weight\r\na;b;1\r\n;;\r\nb;body mass;2",
        '"To","From"\n"b","a"\n"body mass","b"',
        '# from the lab\na b\nb "body mass"',
        "sep=;\nOur graph;\ncause;effect\na;b\nb;body mass",
        "a->b\nbody mass <- b",
        TETRAD.format("a;b;body_mass", "1. a --> b dd nl\n2. b --> body_mass"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_forms(read, text, encoding):
    assert read(text, encoding) == Truth(EDGES)


def test_unmeasured_variables_and_hidden_pairs(read):
    hidden = frozenset({frozenset("ab")})
    assert read(TETRAD.format("a;b;(L)", "1. L --> a\n2. L --> b")) == Truth(frozenset(), hidden)
    assert read("a -> (m)\n(m) -> b") == Truth(frozenset({("a", "b")}), hidden)
    assert read("a <-> b") == Truth(frozenset(), hidden)
    assert read("a[t-1] -> a[t]").edges == {("a[t-1]", "a")}


def test_a_column_that_was_left_out_counts_as_unmeasured():
    assert restrict_truth(Truth(EDGES), NAMES) == Truth(EDGES)
    assert restrict_truth(Truth(EDGES), ["a", "body mass"]).edges == {("a", "body mass")}
    known = restrict_truth(Truth(EDGES, frozenset()), ["a", "body mass"])
    assert known.hidden_pairs == {frozenset({"a", "body mass"})}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,bodymas", "Did you mean 'body mass'"),
        ("a -> b\nb", "line 2 is not an edge"),
        ("a --- b", "without a direction"),
        ("", "nothing in"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_sachs(shared_data):
    names = read_table(shared_data("sachs.2005.continuous.txt")).columns
    truth = read_truth(shared_data("sachs.2005.ground.truth.graph.txt"), names)
    assert len(truth.edges) == 20
    assert ("raf", "mek") in truth.edges
