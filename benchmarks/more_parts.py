"""APARCH, the GED and an estimated EWMA decay, beside `arch`: `python -m benchmarks.more_parts`.

The windows and the gap in log-likelihood are those of `benchmarks.fits`.
"""

from functools import partial

import numpy as np
from arch.univariate import APARCH, GARCH, ConstantMean, EWMAVariance, GeneralizedError, Normal, StudentsT

import riskmodels
from benchmarks.fits import WINDOWS, log_likelihood
from benchmarks.reporting import best_time, print_table

PEERS = {
    "APARCH, normal": ({"volatility": "aparch"}, APARCH, Normal),
    "APARCH, t": ({"volatility": "aparch", "estimator": "t"}, APARCH, StudentsT),
    "APARCH of power 1, t": (
        {"volatility": "aparch", "delta": 1, "estimator": "t"},
        partial(APARCH, delta=1),
        StudentsT,
    ),
    "GJR, GED": ({"estimator": "ged"}, partial(GARCH, o=1), GeneralizedError),
    "EWMA with its decay, normal": (
        {"volatility": "ewma", "decay": "estimated"},
        partial(EWMAVariance, None),
        Normal,
    ),
}


def our_model(part):
    return riskmodels.model("gjr_normal", **PEERS[part][0])


def arch_fit(part, returns):
    _, volatility, density = PEERS[part]
    return ConstantMean(returns, volatility=volatility(), distribution=density()).fit(
        disp="off", show_warning=False
    )


def gap_to_arch(part, returns):
    model = our_model(part)
    fit = model.fit(returns)
    # A fixed power comes last among our parameters, and is none of arch's.
    theirs = dict(zip(fit.params, arch_fit(part, returns).params, strict=False))
    return log_likelihood(fit) - log_likelihood(model.fix(returns, theirs))


def main():
    rows = []
    for part in PEERS:
        ours = np.mean([best_time(partial(our_model(part).fit, returns), 20) for returns in WINDOWS])
        theirs = np.mean([best_time(partial(arch_fit, part, returns), 3) for returns in WINDOWS])
        gap = min(gap_to_arch(part, returns) for returns in WINDOWS)
        rows.append((part, f"{1e3 * ours:.2f}", f"{1e3 * theirs:.1f}", f"{theirs / ours:.0f}", f"{gap:+.4f}"))
    print_table(("fit", "ours, ms", "arch, ms", "times as fast", "worst gap"), rows)


if __name__ == "__main__":
    main()
