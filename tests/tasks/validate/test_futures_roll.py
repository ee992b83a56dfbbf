"""A new futures contract borrows its history, and is flagged only if its proxy is a poor one."""

import numpy as np
import pytest

from tests.support.world import DAYS, TODAY, held, reasons, world_firm

pytestmark = pytest.mark.slow

LISTED = "2023-06-12"


def test_only_a_future_that_follows_its_proxy_is_spared_the_flag(tmp_path):
    terms = {"NEAR": ("future", "S0"), "ASTRAY": ("future", "BUND"), "SHARE": ("share", "S0")}
    firm = world_firm(tmp_path, [row for name in terms for row in held(name.lower(), LISTED, **{name: 10})])
    basis = 1 + 0.001 * np.random.default_rng(1).standard_normal(len(DAYS))
    for name in terms:
        firm.prices[name] = (firm.prices.S0 * basis)[LISTED:]
    firm.instruments = [
        {"instrument": name, "type": kind, "multiplier": 1, "proxy": proxy}
        for name, (kind, proxy) in terms.items()
    ]
    firm.backfill(LISTED, TODAY)

    assert set(reasons(firm, "near")) == {"ok"}
    assert set(reasons(firm, "share")) == {"proxy_used"}
    astray = reasons(firm, "astray")
    assert astray[LISTED] == "ok" and set(astray["2023-06-16":]) == {"proxy_used"}
    assert "Name a closer proxy" in firm.table("data_quality", instrument="ASTRAY").message.iloc[-1]
