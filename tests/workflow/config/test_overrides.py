import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf

from camuv.workflow.config.overrides import choices, for_hydra, quote
from camuv.workflow.credentials import hide, hide_in_uri

AWKWARD = st.text(alphabet="a1é ,[]{}()$\\'\"=:#&", min_size=1, max_size=8)
INTERPOLATING = st.builds("{}${{{}}}{}".format, AWKWARD, AWKWARD, AWKWARD)


def as_hydra_sees(override):
    (parsed,) = OverridesParser.create().parse_overrides([for_hydra(override)])
    return OmegaConf.to_container(OmegaConf.create({"key": parsed.value()}), resolve=True)["key"]


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.lists(AWKWARD | INTERPOLATING, min_size=2, max_size=3))
def test_quoted_text_arrives_as_it_was(names):
    items = ",".join(map(quote, names))
    assert as_hydra_sees(f"data.drop=[{items}]") == names
    swept = choices(f"data.path={items}", OverridesParser.create())
    assert [as_hydra_sees(override) for override in swept] == names


@pytest.mark.parametrize(
    ("override", "value"),
    [
        ("data.path=C:\\data\\a, b (1).csv", "C:\\data\\a, b (1).csv"),
        (
            "data.drop=[driver's age, dose (mg, daily), true]",
            ["driver's age", "dose (mg, daily)", "true"],
        ),
        ("data.drop=[]", []),
        ("data.decimal=,", ","),
        ("data.sheet=2", 2),
        ("data.sheet='2020'", "2020"),
        ("knowledge=null", None),
    ],
)
def test_bare_text_arrives_as_it_was(override, value):
    assert as_hydra_sees(override) == value


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("https://me:p@ss/w#rd@host:5000/x", "https://host:5000/x"),
        ("https://me:two words@host", "https://host"),
        ("https://token@host", "https://host"),
        ("postgresql://db/runs?password=x&ssl=1", "postgresql://db/runs?password=***&ssl=1"),
        ("sqlite:////home/me@work/mlflow.db", "sqlite:////home/me@work/mlflow.db"),
    ],
)
def test_a_uri_is_shown_without_its_secrets(uri, shown):
    assert hide_in_uri(uri) == shown
    assert hide(f"Cannot reach {shown} now") == f"Cannot reach {shown} now"
