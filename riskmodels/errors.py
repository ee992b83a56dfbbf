"""Why something could not be modelled."""


class ModelError(ValueError):
    """The base of every error that this package raises on purpose.

    >>> issubclass(riskmodels.ModelError, ValueError)
    True
    """


class InputError(ModelError):
    """The data cannot be modelled: it is too short, not finite, or constant.

    >>> riskmodels.model("evt_rob").fit(returns[:10])
    Traceback (most recent call last):
    riskmodels.errors.InputError: Too little history: 10 returns, and this ...
    """


class FitError(ModelError):
    """The estimator found no sound answer on this data.

    >>> issubclass(riskmodels.FitError, riskmodels.ModelError)
    True
    """


class OptionError(ModelError):
    """An unknown name or option, or a request for something that the model cannot give.

    >>> riskmodels.model("hs", window=1)
    Traceback (most recent call last):
    riskmodels.errors.OptionError: Model 'hs': window must be a whole number, ...
    """
