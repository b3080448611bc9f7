"""What happens when a model is beyond an exact method."""

from survd.errors import SurvdError


class NoExactMethod(SurvdError):
    """The message says why, as a clause that can follow "no exact answer:"."""
