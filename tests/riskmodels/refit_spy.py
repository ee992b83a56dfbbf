"""Watching the refits of a bootstrap, and making some of them fail."""

from itertools import count

from riskmodels import FitError
from riskmodels.models.location_scale import LocationScaleFit


def patch_refits(monkeypatch, fails):
    """Record each refit, and make those fail whose number `fails`."""
    done, numbers, refit = [], count(), LocationScaleFit.refit

    def recording(fit, series):
        if fails(next(numbers)):
            raise FitError("Made to fail.")
        done.append(refit(fit, series))
        return done[-1]

    monkeypatch.setattr(LocationScaleFit, "refit", recording)
    return done
