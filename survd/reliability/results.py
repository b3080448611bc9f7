"""What an analysis is asked, and what it answers. Times are in seconds; None is "has no value"."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from survd.errors import InputError
from survd.reliability.trees.decision_diagram import MEMORY

Method = Literal["auto", "exact", "simulation", "monte-carlo"]


@dataclass(frozen=True)
class Settings:
    method: Method = "auto"
    relative_error: float = 0.02
    confidence: float = 0.95
    seed: int = 0
    time_limit: float = 60.0
    cut_sets: float | None = None  # how many to list; None lists some, if that is quick
    max_order: int | None = None
    memory: float = MEMORY

    def __post_init__(self) -> None:
        for name, is_right, wanted in (
            ("method", self.method in get_args(Method), f"one of {', '.join(get_args(Method))}"),
            ("relative error", 0 < self.relative_error < 1, "above 0 and below 1, such as 0.02"),
            ("confidence", 0.5 <= self.confidence < 1, "from 0.5 to below 1, such as 0.95"),
            ("seed", self.seed >= 0, "0 or more"),
            ("number of cut sets", self.listed >= 0, "0 or more"),
            ("order of cut sets", self.max_order is None or self.max_order > 0, "1 or more"),
            ("memory", self.memory >= 1e6, "1 MB or more"),
        ):
            if not is_right:
                raise InputError(f"the {name} must be {wanted}")

    @property
    def asks_for_cut_sets(self) -> bool:
        return self.cut_sets is not None or self.max_order is not None

    @property
    def listed(self) -> float:
        return 1000 if self.cut_sets is None else self.cut_sets


@dataclass(frozen=True)
class CutSet:
    """`contribution` is the share of system failures in which all these elements are failed."""

    elements: list[str]
    probability: float | None
    contribution: float | None


@dataclass(frozen=True)
class ElementResult:
    """An element's importance, as docs/guides/reliability.md defines it.

    A bad switch, a failed start, a common cause and a reserve that another gate has taken are
    listed like elements. `contribution` needs the order of failures, so a tree of lives that is too
    large for a chain has only the other measures. In a large tree `fussell_vesely` is an upper
    bound, with a note: the summed chances of the element's cut sets over P, or p·P₁/P (scram's
    diagnosis factor) if that is less or the cut sets are not at hand.
    """

    contribution: float | None = None
    probability: float | None = None
    birnbaum: float | None = None
    criticality: float | None = None
    fussell_vesely: float | None = None
    risk_achievement: float | None = None
    risk_reduction: float | None = None


@dataclass(frozen=True)
class StateResult:
    """A state's chance at the mission's end, in the long run, and when down states absorb."""

    probability: float
    limiting: float | None
    absorption: float | None


@dataclass(frozen=True)
class Curve:
    time: list[float]
    probability: list[float]  # of a failure by then: 1 − R(t)
    unavailability: list[float] | None  # of being down then: 1 − K(t)


@dataclass(frozen=True)
class Sampling:
    """How a simulation ended, and its intervals as (low, high)."""

    stopped_by: Literal["relative_error", "time_limit"]
    confidence: float
    seed: int
    histories: int
    probability_interval: tuple[float, float]
    unavailability_interval: tuple[float, float] | None
    unavailability_relative_error: float | None
    mttf_interval: tuple[float, float] | None = None
    mttf_relative_error: float | None = None


@dataclass(frozen=True)
class Analysis:
    """Times are in seconds. None is a figure that is infinite, or that the method cannot give.

    probability     P(T), the chance of a first system failure within the mission; or of being
                    down at its end, if `probability_of` says so
    unavailability  Q(T), the mean share of the mission spent down; `availability` is 1 − Q(T)
    limiting_…      the same in the long run, for a state graph or a chain with endless spares
    mttf            the mean time to the first failure, which is infinite if `may_never_fail`
    method, engine  exact or simulation; and how, in words
    relative_error  of P(T), and 0 when exact; `simulation` has the intervals and other errors
    curve           1 − R(t) as `probability` and, when exact, 1 − K(t) as `unavailability`
    elements        each one's importance, the greatest first
    cut_sets        the likeliest of the `cut_set_count` minimal cut sets. Unless a number is asked
                    for, there are up to 1,000 if finding them is quick
    states          for a state graph, the chances of each state
    notes           how it was solved, and why
    warnings        likely mistakes in the model

    In a simulation, the contributions and the curve come from the first 20,000 or so failures.
    """

    method: Literal["exact", "simulation"]
    engine: str
    mission: float
    probability: float | None  # None only if the model lacks probabilities
    unavailability: float | None
    mttf: float | None = None
    relative_error: float | None = 0.0
    limiting_unavailability: float | None = None
    simulation: Sampling | None = None
    name: str = ""
    top: str | None = None
    notes: Sequence[str] = ()
    cut_set_count: int | None = None
    cut_sets: list[CutSet] = field(default_factory=list)
    elements: dict[str, ElementResult] = field(default_factory=dict)
    states: dict[str, StateResult] = field(default_factory=dict)
    curve: Curve | None = None
    # Where a failure can be undone and no history is followed, P(T) is the chance of being down.
    probability_of: Literal["failure", "being down"] = "failure"
    may_never_fail: bool = False  # so that the MTTF is infinite
    warnings: Sequence[str] = ()
    availability: float | None = field(init=False)
    limiting_availability: float | None = field(init=False)

    def __post_init__(self) -> None:
        for name, down in (
            ("availability", self.unavailability),
            ("limiting_availability", self.limiting_unavailability),
        ):
            object.__setattr__(self, name, None if down is None else 1 - down)

    def noting(self, *notes: str) -> "Analysis":
        return replace(self, notes=[*self.notes, *notes])

    @property
    def title(self) -> str:
        return self.name if self.top in (None, self.name) else f"{self.name}: {self.top}"
