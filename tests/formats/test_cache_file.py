import pytest
from pydantic import TypeAdapter

from dasec_pipeline.formats import cache_file
from dasec_pipeline.formats.cache_file import CacheFile

NUMBERS = TypeAdapter(list[int])


def test_a_value_is_kept_for_its_sources_and_its_release(tmp_path, monkeypatch):
    cache = CacheFile(tmp_path, "days/one", NUMBERS, ["a"])
    cache.save([1, 2])
    assert cache.load() == [1, 2]
    assert CacheFile(tmp_path, "days/one", NUMBERS, ["b"]).load() is None
    monkeypatch.setattr(cache_file, "__version__", "another")
    assert cache.load() is None


def test_a_file_that_is_cut_anywhere_is_empty(tmp_path):
    cache = CacheFile(tmp_path, "one", NUMBERS, "a")
    cache.save([1, 2])
    whole = (tmp_path / "one").read_bytes()
    for length in range(len(whole)):
        (tmp_path / "one").write_bytes(whole[:length])
        assert cache.load() is None


@pytest.mark.parametrize("name", ["one", "days/one"])
def test_its_folder_is_not_created(tmp_path, name):
    CacheFile(tmp_path / "state", name, NUMBERS, "a").save([1])
    assert list(tmp_path.iterdir()) == []
