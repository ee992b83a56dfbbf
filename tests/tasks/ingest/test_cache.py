"""What the cache holds, and gives back."""

import os
import pickle

import numpy as np

from tasks.ingest import cache


def test_the_cache_holds_data_and_runs_no_code(tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    own = cache.Cache(tmp_path, may_write=True)
    own.put("key", MakesFolder())
    assert own.get("key") is None and not (tmp_path / "made").exists()
    pickle.loads(pickle.dumps(MakesFolder()))
    assert (tmp_path / "made").exists()


def test_a_long_array_comes_back_from_the_cache_whole_and_writable(tmp_path):
    long, own = np.random.default_rng(0).random(200_000), cache.Cache(tmp_path, may_write=True)
    own.put("key", {"price": long, "close": long, "short": long[:5], "every other": long[::2]})
    found = own.get("key")
    assert found["price"] is found["close"] and found["price"].flags.writeable
    assert (found["price"] == long).all() and (found["every other"] == long[::2]).all()
    assert found["short"].tolist() == long[:5].tolist()
