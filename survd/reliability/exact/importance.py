"""Importance and cut sets at the end of the mission, for elements that fail independently."""

import math
from dataclasses import replace

import numpy as np

from survd.arrays import known, ratio
from survd.reliability.contributions import find_cut_sets, most_likely, share_of
from survd.reliability.exact.independent_parts import IrreversiblePart
from survd.reliability.results import Analysis, CutSet, ElementResult, Settings
from survd.reliability.trees.fussell_vesely import involvement, sum_over_sets

_QUICK_NODES = 25_000


def add_importance(analysis: Analysis, part: IrreversiblePart, settings: Settings) -> Analysis:
    names = [element.name for element in part.system.elements]
    p = part.leaves(np.array([analysis.mission]))[0, :, 0]
    of = part.circuit.importance(p)
    is_worth_trying = settings.asks_for_cut_sets or part.circuit.nodes < _QUICK_NODES
    sets = find_cut_sets(part.system, settings) if is_worth_trying else None

    every_set = sets if settings.max_order is None else None
    if every_set and (involved := involvement(every_set, p)) is not None:
        fussell_vesely = ratio(involved, of.top)
    else:
        summed = ratio(sum_over_sets(every_set, p), of.top) if every_set else np.inf
        fussell_vesely = np.minimum(p * of.risk_achievement, summed)
        analysis = analysis.noting("Fussell–Vesely is given as an upper bound")
    measures = of.birnbaum, of.criticality, fussell_vesely, of.risk_achievement, of.risk_reduction
    rows = np.column_stack([p, *measures]).tolist()
    elements = {}
    for leaf in np.argsort(-np.nan_to_num(of.criticality).astype(np.float32), kind="stable"):
        contribution = analysis.elements.get(names[leaf], ElementResult()).contribution
        if part.system.is_given:  # there is no order of failures, only the state at the end
            contribution = known(max(of.criticality[leaf], 0))
        elements[names[leaf]] = ElementResult(contribution, *map(known, rows[leaf]))
    if not sets:
        return replace(analysis, elements=elements)

    chances, listed = p.tolist(), []
    for leaves in most_likely(sets, p, settings.listed):
        chance = math.prod((chances[leaf] for leaf in leaves), start=1.0)
        listed.append(CutSet([names[leaf] for leaf in leaves], chance, share_of(chance, of.top)))
    return replace(analysis, elements=elements, cut_sets=listed, cut_set_count=sets.count())
