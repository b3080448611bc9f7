"""Open-PSA models, against scram: on the public sets, and on random trees written here."""

import csv
import math
import os
import shutil
import subprocess

import numpy as np
import pytest
from defusedxml.ElementTree import parse
from scipy import integrate

from survd import InputError, SurvdError, analyze
from survd.files.designs.load import load_designs
from survd.reliability.errors import NoExactMethod
from survd.reliability.trees.circuit import Circuit
from tests.support import public_data


@pytest.fixture
def scram(tmp_path):
    if not shutil.which("scram"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("scram is not installed")

    def run(path, *options):
        flags = ["--probability", "true", "--ccf", "true", *options]
        subprocess.run(["scram", *flags, path, "-o", tmp_path / "report.xml"], check=True)
        return parse(tmp_path / "report.xml").find("results")

    return run


@pytest.fixture
def write(tmp_path):
    def written(tree, outside="", name="model.xml"):
        (tmp_path / name).write_text(
            '<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude">'
            f'<define-fault-tree name="t">{tree}</define-fault-tree>{outside}</opsa-mef>'
        )
        return tmp_path / name

    return written


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def event(name, value='<float value="0.1"/>'):
    return f'<define-basic-event name="{name}">{value}</define-basic-event>'


def gate(name, kind, inputs, attributes=""):
    references = "".join(f'<event name="{source}"/>' for source in inputs)
    return f'<define-gate name="{name}"><{kind} {attributes}>{references}</{kind}></define-gate>'


def periodic(*values, time="<system-mission-time/>"):
    return f"<periodic-test>{floats(*values)}{time}</periodic-test>"


def random_tree(seed, kinds):
    rng, time = np.random.default_rng(seed), "<system-mission-time/>"
    forms = [
        floats("{0}"),
        f"<exponential><div>{floats('{0}', 5000)}</div>{time}</exponential>",
        f"<Weibull>{floats(30000, 2, '{0}')}{time}</Weibull>",
        f"<GLM>{floats(0.01, '{0}', 1.5)}{time}</GLM>",
        f"<periodic-test><mul>{floats('{0}', 0.001)}</mul>{floats(700, 50)}{time}</periodic-test>",
    ]
    unused = [f"e{n}" for n in range(14)]
    names = list(unused)
    text = "".join(
        event(name, rng.choice(forms).format(10 ** rng.uniform(-3, -0.5))) for name in names
    )
    while len(unused) > 1:
        rng.shuffle(unused)
        inputs = sorted({unused.pop(), unused.pop(), *rng.choice(names, 2)})
        kind = rng.choice(kinds)
        if kind in ("xor", "atleast") and (len(inputs) == 2) != (kind == "xor"):
            kind = "or"
        name = f"g{len(names)}" if unused else "top"
        text += gate(name, kind, inputs, 'min="2"' * int(kind == "atleast"))
        names.append(name)
        unused.append(name)
    return text


@pytest.mark.parametrize("seed", range(16))
def test_random_trees_agree_with_scram(seed, scram, write):
    kinds = ["or", "and", "and", "atleast"] + ["nand", "nor", "xor"] * (seed % 2)
    path = write(random_tree(seed, kinds))
    result, report = analyze(path, cut_sets=math.inf), scram(path, "--importance", "true")
    products = report.find("sum-of-products")
    assert result.probability == pytest.approx(float(products.get("probability")), rel=1e-5)
    expected = {frozenset(e.get("name") for e in p.iter("basic-event")) for p in products}
    assert {frozenset(cut_set.elements) for cut_set in result.cut_sets} == expected
    assert result.cut_set_count == len(expected)
    chances = [cut_set.probability for cut_set in result.cut_sets]
    assert chances == pytest.approx(sorted(chances, reverse=True), rel=1e-12, abs=0)
    for theirs in () if seed % 2 else report.iterfind("importance/basic-event"):
        e = result.elements[theirs.get("name")]
        ours = {"MIF": e.birnbaum, "CIF": e.criticality, "DIF": e.probability * e.risk_achievement}
        ours |= {"RAW": e.risk_achievement} | (
            {"RRW": e.risk_reduction} if e.risk_reduction else {}
        )
        assert ours == pytest.approx({key: float(theirs.get(key)) for key in ours}, rel=1e-5)
    short = analyze(path, max_order=3).cut_sets
    assert {frozenset(s.elements) for s in short} == {s for s in expected if len(s) <= 3}


@pytest.mark.parametrize(
    ("model", "factors"),
    [
        ("beta-factor", {4: 0.2}),
        ("MGL", {2: 0.2, 3: 0.3, 4: 0.4}),
        ("alpha-factor", {1: 0.8, 2: 0.1, 3: 0.06, 4: 0.04}),
        ("phi-factor", {1: 0.8, 2: 0.1, 3: 0.06, 4: 0.04}),
    ],
)
def test_common_causes_agree_with_scram(model, factors, scram, write):
    members = "".join(f'<basic-event name="{name}"/>' for name in "abcd")
    levels = "".join(f'<factor level="{k}">{floats(v)}</factor>' for k, v in factors.items())
    group = (
        f'<define-CCF-group name="g" model="{model}"><members>{members}</members>'
        f"<distribution>{floats(0.05)}</distribution><factors>{levels}</factors></define-CCF-group>"
    )
    path = write(gate("top", "atleast", "abcd", 'min="3"'), group)
    expected = float(scram(path).find("sum-of-products").get("probability"))
    assert analyze(path).probability == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "attributes", "expected"),
    [("iff", "", 0.74), ("imply", "", 0.92), ("cardinality", 'min="0" max="1"', 0.98)],
)
def test_the_rarer_connectives(kind, attributes, expected, write):
    path = write(gate("top", kind, "ab", attributes) + event("a") + event("b", floats(0.2)))
    assert analyze(path).probability == pytest.approx(expected)


def test_a_model_may_span_files(write):
    data = write(event("a") + event("b"), name="data.xml")
    assert analyze([write(gate("top", "and", "ab")), data]).probability == pytest.approx(0.01)
    include = '<xi:include href="data.xml" xpointer="xpointer(/opsa-mef/*)"/>'
    assert analyze(write(gate("top", "or", "ab"), include)).probability == pytest.approx(0.19)


def test_files_that_are_each_complete_are_separate_models(write):
    paths = [write(gate("top", "or", "a") + event("a"), name=name) for name in ("x.xml", "y.xml")]
    assert [model.name for model in load_designs(paths)] == ["x", "y"]


def time_down(rate, length):
    return length + math.expm1(-rate * length) / rate


@pytest.mark.parametrize(("period", "first"), [(720, 360), (24, 1), (8760, 0), (100_000, 90_000)])
def test_a_periodic_test_gives_the_chance_of_being_down(period, first, write):
    path = write(gate("top", "or", "a") + event("a", periodic(1e-5, period, first)))
    result = analyze(path, mission="87600h")
    lengths = np.diff([0, *range(first, 87_600, period), 87_600])
    q = sum(time_down(1e-5, length) for length in lengths) / 87_600
    assert result.unavailability == pytest.approx(q, rel=1e-8)
    assert period != 720 or round(result.unavailability, 7) == 3.5799e-3
    assert result.probability == pytest.approx(-math.expm1(-1e-5 * lengths[-1]))
    assert result.probability_of == "being down"


@pytest.mark.parametrize("period", [2.4, 58.4, 87.6, 350.4, 730, 8760])
def test_a_mission_that_ends_on_a_test_ends_before_it(period, write):
    result = analyze(write(gate("top", "or", "a") + event("a", periodic(1e-4, period, period))))
    assert result.probability == pytest.approx(-math.expm1(-1e-4 * period))


@pytest.mark.parametrize(("speed", "start"), [(0.7, 0), (2, 0), (1, 1000), (3, 50)])
def test_a_periodic_test_whose_time_is_scaled_or_shifted(speed, start, write):
    def down_until(end):
        lengths = np.diff([0, *np.arange(13, end, 167), end])
        return sum(time_down(1e-4, length) for length in lengths)

    time = f"<add>{floats(start)}<mul>{floats(speed)}<system-mission-time/></mul></add>"
    result = analyze(write(gate("top", "or", "a") + event("a", periodic(1e-4, 167, 13, time=time))))
    q = (down_until(start + speed * 8760) - down_until(start)) / (speed * 8760)
    assert result.unavailability == pytest.approx(q, rel=1e-8)


def test_tests_at_no_fixed_interval_give_no_mean(write):
    time = "<sqrt><system-mission-time/></sqrt>"
    result = analyze(write(gate("top", "or", "a") + event("a", periodic(1e-4, 10, 10, time=time))))
    assert result.probability == pytest.approx(-math.expm1(-1e-4 * (8760**0.5 - 90)))
    assert (result.unavailability, "no fixed interval" in result.notes[0]) == (None, True)


def test_an_attribute_that_means_nothing_is_named(write):
    result = analyze(write(gate("top", "or", "ab", 'min="2"') + event("a") + event("b")))
    assert result.notes == ["these attributes are not read: min of <or>"]


def test_of_many_such_attributes_the_rest_are_counted(write):
    attributes = " ".join(f'{name}="2"' for name in "opqrstuvwxyz")
    result = analyze(write(gate("top", "or", "ab", attributes) + event("a") + event("b")))
    assert result.notes[0].endswith("w of <or>, x of <or> and 2 more")


def test_staggered_tests_and_a_fast_repair(write):
    repaired = f"<GLM>{floats(0.9, 1e-4, 2)}<system-mission-time/></GLM>"
    events = event("a", periodic(1e-3, 300, 100)) + event("b", periodic(1e-3, 300, 250))
    gates = gate("top", "or", "cg") + gate("g", "and", "ab")

    def down(t):
        a, b = (
            -math.expm1(-1e-3 * (t if t < first else (t - first) % 300)) for first in (100, 250)
        )
        c = 0.9 * math.exp(-2.0001 * t) - 1e-4 / 2.0001 * math.expm1(-2.0001 * t)
        return c + (1 - c) * a * b

    q = integrate.quad(down, 0, 8760, points=[20, *range(100, 8760, 150)], limit=500)[0] / 8760
    result = analyze(write(gates + events + event("c", repaired)))
    assert result.unavailability == pytest.approx(q, rel=1e-7)


def test_tests_too_many_to_follow_give_no_mean(write):
    result = analyze(write(gate("top", "or", "a") + event("a", periodic(1e-5, 1e-6, 0))))
    assert (result.unavailability, result.notes[0][:7]) == (None, "no Q(T)")


def test_only_what_never_works_again_has_a_first_failure(write):
    time = "<system-mission-time/>"
    events = event("a", f"<Weibull>{floats(9000, 2, 8700)}{time}</Weibull>")
    result = analyze(write(gate("top", "or", "a") + events))
    assert result.probability_of == "failure"
    assert result.unavailability == pytest.approx(60**3 / 3 / 9000**2 / 8760, rel=1e-4)

    life = f"<exponential>{floats(1e-4)}{time}</exponential>"
    path, q = (
        write(gate("top", "xor", "ab") + event("a", life) + event("b", life)),
        math.exp(-0.876),
    )
    for result in analyze(path), analyze(path, method="simulation"):
        assert result.probability == pytest.approx(2 * q * (1 - q), rel=0.04)
        assert (result.probability_of, result.may_never_fail) == ("being down", False)


def test_event_trees_are_passed_over_with_a_note(write):
    others = '<define-initiating-event name="i" event-tree="e"/><define-event-tree name="e"/>'
    result = analyze(write(gate("top", "or", "a") + event("a"), others))
    assert result.probability == pytest.approx(0.1)
    assert "not initiating event 'i', event tree 'e'" in result.notes[0]


def test_space_around_a_name_means_nothing(write):
    path = write(gate(" top ", "and", ["a ", " b"]) + event(" a") + event("b  ", floats(" 0.2 ")))
    assert analyze(path, top="top").probability == pytest.approx(0.02)


@pytest.mark.parametrize("events", ["", event("a", "") + event("b", "") + event("c")])
def test_cut_sets_need_no_probabilities(events, write):
    result = analyze(write(gate("top", "or", "gc") + gate("g", "and", "ab") + events))
    assert [cut_set.elements for cut_set in result.cut_sets] == [["c"], ["a", "b"]]
    assert (result.probability, result.cut_set_count) == (None, 2)
    assert "'a', 'b'" in result.notes[0]


SOUND = gate("top", "or", "a") + event("a")
LOOP = '<define-parameter name="p"><parameter name="p"/></define-parameter>'


@pytest.mark.parametrize(
    ("tree", "outside", "message"),
    [
        (gate("top", "or", ["nope"]) + event("a"), "", "gate 'top': there is no event 'nope'"),
        (gate("top", "or", "g") + gate("g", "or", ["top"]), "", "cycle (top|g) → "),
        (
            gate("top", "atleast", "ab", 'min="3"') + event("a") + event("b"),
            "",
            "'top': min is '3'",
        ),
        (gate("top", "sometimes", "a") + event("a"), "", "'top': <sometimes> is not supported"),
        (gate("top", "or", "a") + event("a", floats(1.5)), "", "'a': 1.5 is not a probability"),
        (gate("top", "or", "a") + event("a", "<histogram/>"), "", "'a': <histogram> with"),
        (gate("top", "or", "a") + event("a", '<parameter name="p"/>') + LOOP, "", "by itself"),
        (SOUND + event("a"), "", "'a': is already defined"),
        (SOUND + gate("other", "or", "a"), "", "several roots; choose the top from top, other"),
        (SOUND, '<define-substitution name="e"/>', "<define-substitution> is not supported"),
        (gate("top", "or", "a") + event("a", periodic(1e-5, 0, 5)), "", "not a time between tests"),
        (SOUND, '<xi:include href="../other.xml"/>', "cannot include '../other.xml'"),
        (SOUND, "<unclosed>", "is not valid XML"),
        (
            SOUND
            + gate("deep", "or", "a")
            .replace("<or >", "<or>" * 3000)
            .replace("</or>", "</or>" * 3000),
            "",
            "too deeply",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_model_is_refused_by_name(tree, outside, message, write):
    with pytest.raises(InputError, match=message):
        analyze(write(tree, outside))


def test_entities_are_not_expanded(tmp_path):
    (path := tmp_path / "m.xml").write_text(
        '<!DOCTYPE m [<!ENTITY a "b">]><opsa-mef>&a;</opsa-mef>'
    )
    with pytest.raises(InputError, match="entities"):
        analyze(path)


def test_a_tree_beyond_the_memory_bound_is_refused(write):
    rng, names = np.random.default_rng(1), [f"e{n}" for n in range(80)]
    gates = {f"g{n}": rng.choice(names, 3, replace=False) for n in range(200)}
    text = "".join(gate(name, "and", inputs) for name, inputs in gates.items())
    [design] = load_designs([write(text + gate("top", "or", gates) + "".join(map(event, names)))])
    system = design.system("top")
    with pytest.raises(NoExactMethod, match="more than the 5 MB") as refusal:
        Circuit(system.tree, system.top, memory=5e6)
    assert isinstance(refusal.value, SurvdError)


def expected_rows(folder):
    with (folder / "expected.tsv").open() as table:
        return [
            r for r in csv.DictReader(table, delimiter="\t") if r["scram_probability"] != "timeout"
        ]


def test_the_small_public_models():
    folder = public_data("fault-trees", "small")
    for row in expected_rows(folder):
        result = analyze([folder / name for name in row["model"].split()], top=row["top_gate"])
        assert result.probability == pytest.approx(float(row["scram_probability"]), rel=1e-5), row
        assert result.cut_set_count == int(row["minimal_cut_sets"]), row


def test_the_aralia_trees():
    folder = public_data("fault-trees", "aralia")
    for row in expected_rows(folder):
        count, _, limit = row["minimal_cut_sets"].partition(" (order<=")
        options = {"cut_sets": 1 if count else 0, "max_order": int(limit[:-1]) if limit else None}
        result = analyze(folder / f"{row['name']}.xml", method="exact", **options)
        assert result.probability == pytest.approx(float(row["scram_probability"]), rel=1e-5, abs=0)
        assert result.cut_set_count == (int(count) if count else None), row
