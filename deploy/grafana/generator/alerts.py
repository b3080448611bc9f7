"""Alert rules, in the format of Grafana's file provisioning. They cover every plant and block."""

from typing import NamedTuple

from .influxql import Query

_SOURCE = "survd-influxdb"  # as in provisioning/datasources
_NEAR = 3600  # seconds before a switch
_RECENT = 300  # seconds; longer than the time between two points of one block
# A template with no "$", which provisioning may take for an environment variable.
_WHERE = "{{ .Labels.plant }}, {{ .Labels.block }}"


class _Rule(NamedTuple):
    uid: str
    title: str
    severity: str
    summary: str
    query: str
    test: tuple[str, float] = ("gt", 0)
    look_back: int = _RECENT
    without_data: str = "OK"  # which is left to the rule for a silent survd


def _per_block(expression: str, where: str = "$timeFilter") -> str:
    return f'SELECT {expression} FROM "survd_block" WHERE {where} GROUP BY "plant", "block"'


def _newest(field: str) -> str:
    return _per_block(f'last("{field}")')


_RULES = (
    _Rule(
        "survd-switch-near",
        "A switch is near",
        "info",
        f"{_WHERE}: a switch is due within {_NEAR // 60} minutes.",
        _per_block('last("due_in")', '"trip" = 0 AND $timeFilter'),  # a trip has its own rule
        ("lt", _NEAR),
    ),
    # This flag is up whenever reserve_lost is, so that one has no rule.
    _Rule(
        "survd-no-reserve",
        "No reserve is left",
        "warning",
        f"{_WHERE}: no reserve is fit. `survd status` says why, for each unit.",
        _newest("no_reserve"),
    ),
    _Rule(
        "survd-unconfirmed",
        "A switch is unconfirmed",
        "critical",
        f"{_WHERE}: the position is unknown. Check the equipment, then run `survd settle`.",
        _newest("unconfirmed"),
    ),
    _Rule(
        "survd-stale",
        "Telemetry is stale",
        "warning",
        f"{_WHERE}: a sensor is silent or frozen, so its parameter is not guarded.",
        _newest("stale"),
    ),
    # A switch may end a trip between two evaluations.
    _Rule(
        "survd-trip",
        "A unit has tripped",
        "critical",
        f"{_WHERE}: a unit has tripped in service. `survd events` says what followed.",
        _per_block('max("trip")'),
    ),
    _Rule(
        "survd-unguarded",
        "A block is unguarded",
        "critical",
        f"{_WHERE}: it may be running while its readings do not count. Check its signals.",
        _newest("unguarded"),
    ),
    _Rule(
        "survd-inhibited",
        "A block is inhibited",
        "warning",
        f"{_WHERE}: a common cause stands, so no reading counts and nothing is switched.",
        _newest("inhibited"),
    ),
    # Counting over a day keeps a silent plant in the answer, though other plants still write.
    _Rule(
        "survd-silent",
        "survd is silent",
        "critical",
        "{{ .Labels.plant }}: survd has written nothing for 5 minutes, and may not be switching.",
        'SELECT moving_average(count("connected"), 6) FROM "survd_service" WHERE $timeFilter '
        'GROUP BY time(1m), "plant" fill(0)',
        ("lt", 0.1),
        look_back=86400,
        without_data="Alerting",
    ),
)


def rules() -> dict[str, object]:
    group = {"orgId": 1, "name": "survd", "folder": "survd", "interval": "30s"}
    return {"apiVersion": 1, "groups": [group | {"rules": list(map(_provisioned, _RULES))}]}


def _provisioned(rule: _Rule) -> dict[str, object]:
    comparison, level = rule.test
    query = {
        "refId": "A",
        "datasourceUid": _SOURCE,
        "relativeTimeRange": {"from": rule.look_back, "to": 0},
        "model": Query(rule.query),
    }
    evaluator = {"type": comparison, "params": [level]}
    return {
        "uid": rule.uid,
        "title": rule.title,
        "condition": "C",
        "data": [
            query,
            _expression("B", type="reduce", expression="A", reducer="last"),
            _expression(
                "C", type="threshold", expression="B", conditions=[{"evaluator": evaluator}]
            ),
        ],
        "for": "0s",
        "noDataState": rule.without_data,
        "execErrState": "Error",
        "labels": {"severity": rule.severity},
        "annotations": {"summary": rule.summary},
    }


def _expression(ref: str, **model: object) -> dict[str, object]:
    return {"refId": ref, "datasourceUid": "__expr__", "model": {"refId": ref, **model}}
