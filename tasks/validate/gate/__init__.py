"""The Great Expectations suites, ours and the user's, and the gate that runs them."""
