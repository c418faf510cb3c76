"""Every module of a release without an underscore still imports, with what it defined."""

import inspect
import subprocess
import sys
from importlib import import_module

import pytest

from tests.release import record

# Inner steps whose work no one function does now. None was public, and none is in a stored file.
RETIRED = {
    "camuv.data.lagging": {"note_autocorrelation"},
    "camuv.fitting.caveats.unconnected": {"unconnected"},
    "camuv.fitting.context": {"context_effect"},
    "camuv.search.auto.evidence.settings": {"setting_chances"},
    "camuv.search.auto.hidden.counting": {"with_hidden_causes"},
    "camuv.search.auto.hidden.estimates": {"latent_causes"},
    "camuv.search.auto.sample": {"task_of", "worth_of"},
    "camuv.search.auto.structure": {"Group", "Structure", "Task", "matrix_of"},
    "camuv.workflow.runs": {"single_name"},
}
MODULES = {release: record.load(release, "modules.json") for release in record.RELEASES}


@pytest.mark.parametrize(("release", "path"), record.cases("modules.json"))
def test_a_module_keeps_its_functions_and_classes(release, path):
    module, names = import_module(path), set(MODULES[release][path])
    gone = {name for name in names if not callable(getattr(module, name, None))}
    assert gone == RETIRED.get(path, set()) & names
    assert names - gone <= set(dir(module))


def test_an_old_path_gives_todays_object():
    from camuv.data.draft import Draft
    from camuv.data.simulation import simulate

    import camuv
    from camuv.data.checks.working_table import WorkingTable

    assert (simulate, Draft) == (camuv.simulate, WorkingTable)


def test_a_star_import_of_an_old_path():
    names = {}
    exec("from camuv.graph.layers import *", names)
    assert inspect.isfunction(names["reachable"])
    assert inspect.isfunction(names["untangle"])


@pytest.mark.parametrize(
    "statement",
    [
        "import camuv.data.nothing",
        "from camuv.data.netsim import nothing",
        "import camuv.data.simulation.recipes",
    ],
)
def test_what_never_existed_is_an_import_error(statement):
    with pytest.raises(ImportError):
        exec(statement)


def test_an_old_path_can_be_the_first_import_and_loads_nothing_until_used():
    program = "import sys, camuv.data.netsim; assert 'pandas' not in sys.modules; "
    program += "print(camuv.data.netsim.load_netsim.__name__)"
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b"load_netsim"
