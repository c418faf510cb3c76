import numpy as np
import pytest

from camuv import InputError, Knowledge
from camuv.data import read_table


def forbidden(knowledge, names):
    allowed, _ = knowledge.matrices(names)
    return {(names[i], names[j]) for i, j in np.argwhere(~allowed) if i != j}


def pairs(text):
    return {tuple(pair) for pair in text.split()}


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "known").write_bytes(text.encode(encoding))
        return Knowledge.load(tmp_path / "known")

    return load


def test_matrices():
    knowledge = Knowledge(forbidden=[("d", "a")], required=[("a", "c")], tiers=[["a", "b"], "c"])
    assert forbidden(knowledge, "abcd") == pairs("da ca cb")
    assert np.argwhere(knowledge.matrices("abcd")[1]).tolist() == [[0, 2]]


def test_lagged_copies():
    names = ["a", "b", "a[t-1]", "b[t-1]"]
    assert forbidden(Knowledge([("a", "b")]), names) == {("a", "b"), ("a[t-1]", "b")}
    assert forbidden(Knowledge([("a[t]", "b")]), names) == {("a", "b")}
    assert forbidden(Knowledge([("a", "a")]), names) == {("a[t-1]", "a")}
    assert forbidden(Knowledge(tiers=["a", "b"]), names) == {("b", "a")}
    with pytest.raises(InputError, match=r"data\.lags to 2"):
        Knowledge([("a[t-2]", "b")]).matrices(names)
    with pytest.raises(InputError, match="both required and forbidden"):
        Knowledge([("a", "b")], [("a[t-1]", "b")]).matrices(names)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_yaml_names_stay_text(load, encoding):
    text = """
tiers:
  - [no, 1.0]
  - on
forbidden:
  - [[null, 010], durée]
  - 1e3 -> no
required:
  - {cause: no, effect: on}
"""
    assert load(text.replace("\n", "\r\n"), encoding) == Knowledge(
        forbidden=[("null", "durée"), ("010", "durée"), ("1e3", "no")],
        required=[("no", "on")],
        tiers=[["no", "1.0"], ["on"]],
    )


def test_tetrad(load):
    knowledge = load(
        "/knowledge\naddtemporal\n// order\n10 d\n1*- a b\n2 c\n\nforbiddirect\nc e // no\n"
        "requiredirect\na c\nforbiddengroup\ne\na b\nrequiredgroup\nc e\nd"
    )
    expected = pairs("ab ba ad bd ca cb da db dc ce ea eb")
    assert forbidden(knowledge, "abcde") == expected
    assert set(knowledge.required) == pairs("ac cd ed")


@pytest.mark.parametrize(
    ("tiers", "skipped"),
    [("1- a\n2 b\n3 c", "ac"), ("1- a\n3 b\n4 c", "ab ac"), ("0 a\n1- b\n5 c", "bc")],
)
def test_tetrads_next_tier_is_the_next_number(load, tiers, skipped):
    assert forbidden(load(f"addtemporal\n{tiers}"), "abc") == pairs(f"ba ca cb {skipped}")


def test_tetrad_names_with_spaces_or_wildcards(load):
    knowledge = load("addtemporal\n1 body_mass\n2 x*")
    assert forbidden(knowledge, ["body mass", "x1", "x2", "y"]) == {
        ("x1", "body mass"),
        ("x2", "body mass"),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("required: [[a, b], [b, c], [c, a]]", "cycle: .*'c' → 'a'"),
        ("required: [[a, a]]", "cycle"),
        ("required: [[a, b]]\nforbidden: [[a, b]]", "both required and forbidden"),
        ("required: [[b, a]]\ntiers: [a, b]", "earlier tier"),
        ("required: [[b, c], [c, a]]\ntiers: [a, b]", "earlier tier"),
        ("tiers: [[a], [a, b]]", "two tiers"),
        ("tiers: [[a], [wieght]]", "Did you mean 'weight'"),
        ("forbiden: [[a, b]]", "Did you mean 'forbidden'"),
        ("forbidden: [a, b]", "Line 1: write an edge"),
        ("tiers: [[a, b]", "not valid YAML"),
        ("tiers: !!python/object/apply:os.getcwd [[[a]]]", "plain name"),
        ("", "empty"),
        ("a b", "must be YAML"),
        ("addtemporal\n1 a\nforbidirect\na b", "Did you mean 'forbiddirect'"),
        ("forbiddirect\na b c", "Line 2"),
        ("forbiddengroup\na b", "second line"),
    ],
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text).matrices(["a", "b", "c", "weight"])


@pytest.mark.parametrize("edges", [("ab", "cd"), "ab", [{"a", "b"}], [("a", None)]])
def test_an_edge_must_be_an_ordered_pair(edges):
    with pytest.raises(InputError):
        Knowledge(forbidden=edges)


def test_public_files(shared_data):
    names = list(read_table(shared_data("airfoil-self-noise.continuous.txt")))
    airfoil = Knowledge.load(shared_data("airfoil-self-noise.knowledge.txt"))
    assert len(forbidden(airfoil, names)) == 6 + 3 * 2 + 5
    names = list(read_table(shared_data("abalone.mixed.maximum.3.txt")))
    with pytest.raises(InputError, match=r"'Len' is not a column\. Did you mean 'Length'"):
        Knowledge.load(shared_data("abalone.knowledge.txt")).matrices(names)


def test_tetrads_lags_name_lagged_copies(tmp_path):
    names = ["a", "b", "a[t-1]", "b[t-1]", "b:1"]
    text = "/knowledge\naddtemporal\n1 a:1\n2 a b\nforbiddirect\na:0 b\nb:1 a\nrequiredirect\na:1 b"
    (tmp_path / "known.txt").write_text(text)
    plain = Knowledge([("a[t]", "b"), ("b:1", "a")], [("a[t-1]", "b")], [["a[t-1]"], ["a", "b"]])
    allowed, required = Knowledge.load(tmp_path / "known.txt").matrices(names)
    assert [allowed.tolist(), required.tolist()] == [m.tolist() for m in plain.matrices(names)]
    assert (allowed[2, 1], allowed[3, 0], allowed[4, 0]) == (True, True, False)
    assert Knowledge([("*:1", "a")]).matrices(names[:4])[0][:, 0].tolist() == [0, 1, 0, 0]
    with pytest.raises(InputError, match=r"set data\.lags to 2"):
        Knowledge([("a:2", "b")]).matrices(names)
