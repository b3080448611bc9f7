import pytest

from survd.errors import InputError
from survd.files.plant import load_plant
from survd.plant.parse import MOST_CHANNELS, parse_plant
from survd.plant.source_checks import find_source_warnings
from tests.support import block, plant, plant_text


@pytest.mark.parametrize(
    ("parameter", "condition", "message"),
    [
        ("scale = 0", "", "x.scale: must not be 0"),
        ("invalid = 85", "", "x.invalid: must be a list"),
        ("valid_range = [9, 1]", "", "x.valid_range: must be the lowest and the highest"),
        ("high = 90, valid_range = [0, 85]", "", "x.valid_range: leaves out high = 90"),
        ("timezone = 'Berlin'", "", "x.timezone: 'Berlin' is not a time zone"),
        ("timezone = '../../etc/passwd'", "", "is not a time zone"),
        ("min_interval = '5s'", "", "x.min_interval: .* add max_interval"),
        ("match = { a = [1] }", "", "x.match.a: must be text"),
        ("", "setle = '1s'", "running_when.setle: unknown key; did you mean 'settle'"),
        ("", "equals = 1, above = 0", "running_when.equals: cannot go with"),
        ("", "above = 5, below = 1", "running_when.above: no value"),
        ("", "parameter = 'xx'", "running_when.parameter: .* did you mean 'x'"),
        ("", "parameter = 'x', topic = 't'", "running_when.topic: is already settled"),
        ("low = 2", "parameter = 'x', above = 3", "a failure would pass for a stop"),
    ],
)
def test_faults_name_the_key_and_the_fix(parameter, condition, message):
    with pytest.raises(InputError, match=message):
        plant(block(parameter=parameter, settings=f"running_when = {{ {condition} }}"))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("tick =\xa0'1s'", "no-break"),
        ("tick = “1s”", "typographic quotes"),
        ("tick = 1s", "no quotes"),
        ("defaults.kp = 0,9", "decimal comma"),
        ('state_dir = "C:\\Users\\survd"', "backslash"),
        ("a." * 5000 + "b = 1", "nested too deeply"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_an_editors_slip_is_named(line, hint):
    with pytest.raises(InputError, match=hint):
        plant(top=line)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_from_windows_editors_load(tmp_path, encoding, line_end):
    text = plant_text(block(units=["Süd"], parameter="high = 80, unit = '°C'"), top="# größer")
    (path := tmp_path / "plant.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert load_plant(path).plant == parse_plant(text)


def test_an_unknown_code_page_is_harmless_only_in_comments(tmp_path):
    (path := tmp_path / "plant.toml").write_bytes(plant_text(top="# 一号水泵").encode("gbk"))
    assert load_plant(path).plant == plant()
    path.write_bytes(plant_text(block(units=["一号水泵"])).encode("gbk"))
    with pytest.raises(InputError, match="line 4: this is not UTF-8"):
        load_plant(path)


def test_a_plant_that_is_too_large_is_refused_before_it_is_built():
    parameters = "".join(
        f"parameters.p{number} = {{}}\n" for number in range(MOST_CHANNELS // 1000)
    )
    with pytest.raises(InputError, match="201,000 parameters"):
        plant(block(units=map(str, range(1000))) + parameters)


def test_separate_accents_get_a_warning():
    (warning,) = find_source_warnings(plant(block(units=["Su\u0308d", "Süd 2"])))
    assert "separate characters" in warning.message
