"""How a column or a line looks: its unit, its colour and the words for its codes."""

from grafana_foundation_sdk.models.dashboard import ValueMap, ValueMapping, ValueMappingResult

Style = dict[str, object]  # by the id of Grafana's field property


def words(meanings: dict[str, tuple[str, str]]) -> list[ValueMapping]:
    """From each code's word and colour."""
    return [ValueMap({code: ValueMappingResult(*said) for code, said in meanings.items()})]


def coloured(colour: str) -> Style:
    return {"color": {"mode": "fixed", "fixedColor": colour}}


def dashed(colour: str) -> Style:
    return coloured(colour) | {"custom.lineStyle": {"fill": "dash", "dash": [8, 6]}}


def band(colour: str, upper: str, lower: str) -> dict[str, Style]:
    edge = coloured(colour) | {"custom.lineWidth": 0}
    return {upper: edge | {"custom.fillBelowTo": lower, "custom.fillOpacity": 20}, lower: edge}


def in_words(meanings: dict[str, tuple[str, str]]) -> Style:
    return {"mappings": words(meanings)}


ZONES = {"1": ("normal", "green"), "2": ("dangerous", "orange"), "0": ("failed", "red")}

ZONE = in_words(ZONES)
RESERVES = in_words({"0": ("none", "red")})
FLAG = in_words({"0": ("–", "text"), "1": ("yes", "red")})
ALARM = in_words({"false": ("–", "text"), "true": ("alarm", "red")})
NEXT = in_words(
    {
        "none": ("no switch", "text"),
        "switching": ("switching", "blue"),
        "paused": ("paused", "orange"),
        "held": ("held", "red"),
        "stale": ("no telemetry", "red"),
        "inhibited": ("inhibited", "red"),
        "no_reserve": ("no fit reserve", "red"),
        "unconfirmed": ("position unknown", "red"),
    }
)
UNIT_STATES = {
    "in_service": ("in service", "blue"),
    "proving": ("proving", "purple"),
    "claimed": ("starting", "purple"),
    "ready": ("ready", "green"),
    "taken": ("in another block", "gray"),
    "suspect": ("suspect", "orange"),
    "worn": ("worn", "orange"),
    "stale": ("silent", "orange"),
    "unavailable": ("unavailable", "orange"),
    "locked_out": ("locked out", "orange"),
    "faulted": ("faulted", "red"),
    "spent": ("spent", "red"),
    "refused": ("failed to start", "red"),
}
RUNNING = in_words({"0": ("idle", "text"), "1": ("running", "blue")})
HOURS: Style = {"unit": "suffix: h", "decimals": 1}
DURATION: Style = {"unit": "s", "decimals": 1}
PROBABILITY: Style = {"unit": "sci", "decimals": 1}
NARROW: Style = {"custom.width": 130}
