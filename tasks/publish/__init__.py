"""The publish step: stage a block's backtests and capital, and commit."""
