"""The worked examples of the pages on designs, spares, life data and the offline model."""

import doctest

import pytest

from tests.manual.examples import Reader, blocks
from tests.support import ROOT


@pytest.mark.parametrize(
    "page", ["guides/reliability.md", "guides/spares.md", "guides/life-data.md", "method/method.md"]
)
def test_the_examples_print_what_the_page_shows(tmp_path, page):
    with Reader(tmp_path) as reader:
        reader.follow(page)


def test_the_python_example_gives_what_the_page_shows(monkeypatch):
    monkeypatch.chdir(ROOT)
    [(_, text)] = blocks("reference/python-api.md")
    example = doctest.DocTestParser().get_doctest(text, {}, "python-api.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed
