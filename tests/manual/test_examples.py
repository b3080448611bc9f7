"""The runner of worked examples notices a page that is wrong."""

import pytest

from tests.manual import examples
from tests.manual.examples import Reader, matches

PAGE = """
# A guide

## Right

```text title="notes/a.txt"
# not a heading
```

### Within it

```text append="notes/a.txt"
PORT
```

```console
$ export FILE=$(echo notes/a.txt)
$ cat \\
    $FILE   # a comment
# not a heading
PORT
$ survd check nowhere.toml   # exits with 2
…nowhere.toml…
$ tail -f $FILE &
# not a heading
```

## Other output

```console
$ survd --version
survd 0.0.0
```

## Other status

```console
$ false | cat
```

## A job that ends

```console
$ echo gone &
ready
```

## Nothing to run

```sh
true
```
"""


@pytest.fixture
def reader(tmp_path):
    (tmp_path / "page.md").write_text(PAGE)
    with Reader(tmp_path, {"PORT": 1234}) as reader:
        yield reader


def test_a_right_example_passes(reader):
    assert "1234" in reader.follow(reader.folder / "page.md", "Right")


@pytest.mark.parametrize(
    "heading", ["Other output", "Other status", "A job that ends", "Nothing to run", "Not there"]
)
def test_a_wrong_example_fails(reader, heading):
    with pytest.raises(AssertionError):
        reader.follow(reader.folder / "page.md", heading)


def test_a_command_is_repeated_only_on_request(reader, monkeypatch):
    monkeypatch.setattr(examples, "PATIENCE", 5)
    with pytest.raises(AssertionError):
        reader.type("echo x >> count; wc -l < count", "3")
    reader.repeat = ("echo",)
    reader.type("echo x >> count; wc -l < count", "3")


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        ("a 12\nb 3.5 c", True),
        ("…\na 12\n…\nb 3.… c\n…", True),
        ("… 3.5 …", True),
        ("a 12", False),
        ("a 1 …", False),
        ("… 2 b …", False),
        ("… b … a …", False),
    ],
)
def test_only_an_ellipsis_stands_for_what_is_left_out(shown, agrees):
    assert matches(shown, "a    12\n\nb   3.5  c\n") == agrees
