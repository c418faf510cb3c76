"""The cache of machine code only saves time: no fault of it may stop a run."""

import pytest

from camuv import _compiled


def double(x):
    return 2 * x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(_compiled, "CACHE", tmp_path / "cache")
    return tmp_path / "cache"


def is_loaded():
    """Call a fresh copy of the function, and say whether its code came from the cache."""
    function = _compiled.compiled(double)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_cache_is_compiled_anew_and_mended(cache, suffix, kept):
    assert not is_loaded()
    (file,) = cache.glob(f"*.{suffix}")
    content = file.read_bytes()
    file.write_bytes(content[: int(kept * len(content))])
    assert not is_loaded()
    assert is_loaded()


def test_a_cache_that_cannot_be_written_is_done_without(cache):
    cache.write_text("A file in the folder's place stops even root from writing.")
    assert not is_loaded()
    assert not is_loaded()


def test_a_full_disk_costs_only_the_cache(cache, monkeypatch):
    def full(*args):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.core.caching.os.replace", full)
    assert not is_loaded()
    assert not list(cache.glob("*.nb[ic]"))


@pytest.mark.parametrize("name", ["columns.py", "design.py"])
def test_the_stamp_follows_the_constants_that_are_compiled_in(tmp_path, monkeypatch, name):
    monkeypatch.setattr(_compiled, "__file__", str(tmp_path / "_compiled.py"))
    (tmp_path / "_compiled.py").touch()
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / name).write_text("KNOTS = 5")
    before = _compiled._stamp()
    (tmp_path / "model" / name).write_text("KNOTS = 6")
    assert _compiled._stamp() != before
