"""Numba's cache, as processes that compile at the same time leave it."""

import pytest

from tracker_service.tracking.jit import cache, decorators

pytestmark = pytest.mark.skipif(not decorators.IS_PATCHED, reason="only the patches prevent this")


def doubled(number):
    return 2 * number


def test_the_code_of_one_process_never_takes_the_file_name_of_another(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "CACHE_FOLDER", tmp_path)
    assert decorators.kernel(doubled)(0.25) == 0.5
    # The second reads the index before the first writes it, and writes its own code last.
    (index,) = tmp_path.rglob("*.nbi")
    firsts = index.rename(tmp_path / "first")
    assert decorators.kernel(doubled)(1) == 2
    firsts.replace(index)

    later = decorators.kernel(doubled)
    assert later(0.25) == 0.5
    assert later.stats.cache_hits.total() == 1
