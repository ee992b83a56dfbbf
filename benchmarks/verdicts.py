"""Saves the time that Great Expectations takes to judge the same values again."""

import hashlib
import pickle
from unittest import mock

import pandas as pd

from tasks.validate.gate import judging


def remembering_verdicts():
    """A context in which each suite is run once on each table."""
    run_suite, verdicts = judging._run, {}

    def remembered(suite, frame, is_ours):
        rows = pd.util.hash_pandas_object(frame).to_numpy().tobytes()
        key = hashlib.sha256(repr((suite, is_ours, frame.dtypes.to_dict())).encode() + rows).digest()
        if key not in verdicts:
            verdicts[key] = pickle.dumps(run_suite(suite, frame, is_ours))
        return pickle.loads(verdicts[key])

    return mock.patch.object(judging, "_run", remembered)
