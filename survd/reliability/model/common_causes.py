"""The beta factor: a share of each member's failures comes from one event that fails them all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from survd.reliability.distributions import share_of_hazard
from survd.reliability.elements import Element
from survd.reliability.model.schema import CommonCause


def with_common_causes(
    elements: Sequence[Element], groups: Mapping[str, CommonCause]
) -> list[Element]:
    """The elements with only their own failures left, and then an element for each cause."""
    named, causes = {element.name: element for element in elements}, []
    for name, group in groups.items():
        # A search for the best number of reserves takes some members out.
        members = [named[member] for member in group.members if member in named]
        if members and group.beta:
            whole = Element(f"{name} (common cause)", members[0].life, members[0].initial)
            strikes = tuple(member.name for member in members)
            causes.append(replace(_share(whole, group.beta), strikes=strikes))
            named |= {member.name: _share(member, 1 - group.beta) for member in members}
    return [*named.values(), *causes]


def _share(element: Element, share: float) -> Element:
    life = share_of_hazard(element.life, share)
    return replace(element, life=life, initial=share * element.initial)
