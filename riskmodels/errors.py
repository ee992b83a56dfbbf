"""Why something could not be modelled."""


class ModelError(ValueError):
    """The base of every error that this package raises on purpose."""


class InputError(ModelError):
    """The data cannot be modelled: it is too short, not finite, or constant."""


class FitError(ModelError):
    """The estimator found no sound answer on this data."""


class OptionError(ModelError):
    """An unknown name or option, or a request for something that the model cannot give."""
