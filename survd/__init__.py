"""survd forecasts when equipment will cross a limit and switches to the reserve before it does.

The supported interfaces are the command line, the plant and model files, the MQTT topics, the
InfluxDB measurements, the HTTP routes and the names in `__all__`. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from survd.version import __version__

if TYPE_CHECKING:
    from survd.api import analyze, spares
    from survd.errors import InputError, SurvdError
    from survd.reliability.life import LifeAnalysis, Lifetimes, analyze_life

__all__ = [
    "InputError",
    "LifeAnalysis",
    "Lifetimes",
    "SurvdError",
    "__version__",
    "analyze",
    "analyze_life",
    "spares",
]

_MODULES = {
    "analyze": "survd.api",
    "spares": "survd.api",
    "analyze_life": "survd.reliability.life",
    "Lifetimes": "survd.reliability.life",
    "LifeAnalysis": "survd.reliability.life",
    "InputError": "survd.errors",
    "SurvdError": "survd.errors",
}


def __getattr__(name: str) -> object:
    """Every command imports this package, so a name is loaded only when it is used."""
    if name not in _MODULES:
        raise AttributeError(f"module 'survd' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
