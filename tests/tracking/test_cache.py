"""Numba's cache, as processes that compile at the same time leave it."""

from tracker_service.tracking import compiled


def doubled(number):
    return 2 * number


def test_one_processes_code_never_takes_the_name_of_anothers(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "CACHE_FOLDER", tmp_path)
    assert compiled.kernel(doubled)(0.25) == 0.5
    # The second reads the index before the first writes it, and writes its own code last.
    (index,) = tmp_path.rglob("*.nbi")
    firsts = index.rename(tmp_path / "first")
    assert compiled.kernel(doubled)(1) == 2
    firsts.replace(index)

    later = compiled.kernel(doubled)
    assert later(0.25) == 0.5
    assert later.stats.cache_hits.total() == 1
