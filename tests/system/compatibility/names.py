"""An interface as a set of lines, so that what a release has lost is a set difference."""

_KINDS = {bool: "boolean", int: "number", float: "number", str: "text"}


def json_keys(document, place):
    """Every key's path, and the kind of each value that is not null."""
    yield place
    if isinstance(document, dict):
        for key, value in document.items():
            yield from json_keys(value, f"{place}.{key}")
    elif isinstance(document, list):
        for value in document:
            yield from json_keys(value, f"{place}[]")
    elif document is not None:
        yield f"{place}: {_KINDS[type(document)]}"


def assert_none_lost(released, today):
    released = set(released)
    assert released, "nothing was seen of the release"
    lost = sorted(released - set(today))
    assert not lost, "the release had these, and today's survd has not:\n" + "\n".join(lost)
