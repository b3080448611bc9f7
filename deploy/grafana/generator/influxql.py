"""Queries in InfluxQL, the one language that InfluxDB 1.x, 2.x and 3.x share."""

from dataclasses import dataclass
from typing import Self

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery

Columns = dict[str, str]  # the expression, by the name that a reader sees


@dataclass
class Query(Dataquery, Builder[Dataquery]):
    """The SDK has no class for InfluxDB's queries."""

    text: str
    alias: str = "$col"
    result: str = "time_series"
    ref: str = "A"

    def build(self) -> Self:
        return self

    def to_json(self) -> dict[str, object]:
        return {
            "refId": self.ref,
            "rawQuery": True,
            "query": self.text,
            "resultFormat": self.result,
            "alias": self.alias,
        }


class Annotation(Query):
    def to_json(self) -> dict[str, object]:
        return super().to_json() | {"fromAnnotations": True, "textColumn": "text"}


def matching(*tags: str) -> str:
    """Each tag against the variable of its name. Escaped as a regex, any name stays a name."""
    return " AND ".join(f'"{tag}" =~ /^${{{tag}:regex}}$/' for tag in tags)


def select(measurement: str, columns: Columns, where: str) -> str:
    listed = ", ".join(f'{expression} AS "{name}"' for name, expression in columns.items())
    return f'SELECT {listed} FROM "{measurement}" WHERE {where} AND $timeFilter'


def over_time(measurement: str, columns: Columns, where: str, each: str | None = None) -> Query:
    """A line for each column, or with `each`, for each value of that tag."""
    groups = "time($__interval)" + (f', "{each}"' if each else "")
    text = f"{select(measurement, columns, where)} GROUP BY {groups} fill(null)"
    return Query(text, alias=f"$tag_{each}" if each else "$col")


def latest(measurement: str, columns: Columns, where: str, *each: str) -> Query:
    """The newest point as it is. last() would bring back a forecast that has since gone."""
    groups = " GROUP BY " + ", ".join(f'"{tag}"' for tag in each) if each else ""
    text = f"{select(measurement, columns, where)}{groups} ORDER BY time DESC LIMIT 1"
    return Query(text, result="table")


def events(where: str, *, with_block: bool = False) -> Query:
    columns = {"Block": '"block"'} if with_block else {}
    columns |= {"Kind": '"kind"', "Alarm": '"alarm"', "Event": '"text"'}
    text = f"{select('survd_event', columns, where)} ORDER BY time DESC LIMIT 200"
    return Query(text, result="table")


def tag_values(measurement: str, tag: str, *within: str) -> str:
    where = f" WHERE {matching(*within)}" if within else ""
    return f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "{tag}"{where}'
