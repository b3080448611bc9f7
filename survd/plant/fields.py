"""The kinds of value in a plant file. Each refusal gives the cause and the fix."""

import re
import unicodedata
from typing import Annotated, NamedTuple
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo

from survd.plant.quantities import (
    Deviation,
    Share,
    parse_deviation,
    parse_duration,
    parse_limit,
    parse_positive_duration,
)
from survd.text.numbers import LARGEST
from survd.text.time_zones import to_zone

RESERVED_NAMES = "time", "unit", "block"  # which no parameter may have
ANY_NAME = "any name"  # a validation context in which no name is refused
_MOST_CONDITIONS = 6


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _refuse_in_topic(text: str, reserved: str, longest: int) -> None:
    if not text.strip() or len(text) > longest:
        raise ValueError(f"must have 1 to {longest} characters, not all blank")
    for character in text:
        # Brokers drop a client that sends control characters or non-characters in a topic.
        if character in reserved or unicodedata.category(character) in ("Cc", "Cs", "Cn"):
            raise ValueError(
                f"{text!r} cannot be in an MQTT topic because of {character!r}; "
                "remove it or use '-'"
            )


def _name(text: str, info: ValidationInfo) -> str:
    if info.context == ANY_NAME:
        return text
    _refuse_in_topic(text, "/+#", 200)
    if text.endswith("\\"):
        raise ValueError("InfluxDB cannot store a name that ends in a backslash; remove it")
    return text


def _parameter_name(text: str, info: ValidationInfo) -> str:
    if text in RESERVED_NAMES and info.context != ANY_NAME:
        raise ValueError(f"{text!r} has a meaning of its own in telemetry and history; rename it")
    return _name(text, info)


def _topic(text: str) -> str:
    _refuse_in_topic(text, "+#", 2000)
    if re.search(r"\{.*\}", text.replace("{unit}", "")):
        raise ValueError("the only placeholder is {unit}; write the rest of the topic in full")
    return text


def _fraction(number: float) -> float:
    if not 0 < number < 1:
        raise ValueError(f"{number:g} is outside (0, 1); write a number above 0 and below 1")
    return number


def _url(text: str, *schemes: str) -> str:
    # The URL is never quoted back: it may hold a password.
    if "@" in text or "?" in text:
        raise ValueError("must hold no credentials or query; use username and password_file")
    try:
        parts = urlsplit(text)
        if parts.scheme in schemes and (parts.hostname or "").encode("idna") and parts.port != 0:
            return text
    except ValueError:
        pass
    raise ValueError(
        f"is not a valid URL; write {' or '.join(f'{s}://host:port' for s in schemes)}"
    )


def broker_url(text: str) -> str:
    return _url(text, "mqtt", "mqtts")


def influx_url(text: str) -> str:
    return _url(text, "http", "https")


def _secrets_file(text: str) -> str:
    if "://" in text:  # which is a secret, and so is not quoted back
        raise ValueError("must name a file, and not be the URL itself; put the URL in a file")
    return text


def _address(written: object) -> Address:
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:]+)\]|([\w.-]+)):([0-9]{1,5})", str(written))
    if not match or int(match[3]) > 65535:
        raise ValueError(f'{written!r} is not an address; write host:port, as in "127.0.0.1:9470"')
    return Address(match[1] or match[2], int(match[3]))


def zone(text: str) -> str:
    try:
        to_zone(text)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f'{text!r} is not a time zone; write a name such as "Europe/Berlin", "UTC" or "+01:00"'
        ) from None
    return text


def _scalar(written: object) -> str | float:
    if isinstance(written, str) or (isinstance(written, int | float) and abs(written) < LARGEST):
        return written
    raise ValueError("must be text, a number, true or false")


def _factor(number: float) -> float:
    if number == 0:
        raise ValueError("must not be 0, or every reading would be the same")
    return number


def _range(ends: list[float]) -> list[float]:
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise ValueError("must be the lowest and the highest reading, as in [-55, 125]")
    return ends


def _operating_point(written: object) -> dict[str, float | None]:
    point: dict[str, float | None] = {}
    if isinstance(written, list) and all(isinstance(name, str) for name in written):
        point = dict.fromkeys(written)
    elif isinstance(written, dict) and all(
        type(value) in (int, float) and abs(value) < LARGEST for value in written.values()
    ):
        point = {name: float(value) for name, value in written.items()}
    else:
        raise ValueError(
            'must name parameters, as in ["speed", "load"], or give each the value at which the '
            "limits hold, as in { flow = 100 }"
        )
    if len(point) > _MOST_CONDITIONS:
        raise ValueError(
            f"has {len(point)} parameters; keep the {_MOST_CONDITIONS} that matter most"
        )
    return point


Name = Annotated[str, AfterValidator(_name)]
ParameterName = Annotated[str, AfterValidator(_parameter_name)]
Topic = Annotated[str, AfterValidator(_topic)]
Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f\x7f]*$")]
SecretsFile = Annotated[Text, AfterValidator(_secrets_file)]
Number = Annotated[float, Field(gt=-LARGEST, lt=LARGEST, allow_inf_nan=False)]
Fraction = Annotated[Number, AfterValidator(_fraction)]
Factor = Annotated[Number, AfterValidator(_factor)]
Range = Annotated[list[Number], AfterValidator(_range)]
Scalar = Annotated[str | float, PlainValidator(_scalar)]
Zone = Annotated[str, AfterValidator(zone)]
Duration = Annotated[float, PlainValidator(parse_duration)]
PositiveDuration = Annotated[float, PlainValidator(parse_positive_duration)]
Level = Annotated[Deviation, PlainValidator(parse_deviation)]
Limit = Annotated[float | Share, PlainValidator(parse_limit)]
OperatingPoint = Annotated[dict[str, float | None], PlainValidator(_operating_point)]
BrokerUrl = Annotated[str, AfterValidator(broker_url)]
InfluxUrl = Annotated[str, AfterValidator(influx_url)]
Listen = Annotated[Address, PlainValidator(_address)]
