"""Which marks in a column of quality are bad. What a number means shows only in the whole.

- Words such as Bad…, Uncertain…, Invalid, `false` and `no` are bad. An empty mark is good.
- Classic OPC is known by a code from 192 to 255, and any other code is then bad.
- OPC UA is known by the name StatusCode or by a bad code, which has either top bit set.
- Of 0 and 1, 0 is bad if the column is called `valid`, or if 1 is the more common.
- A column called `invalid` or the like is the other way round: all but 0 and `false` is bad.
- `status`, `flag` and `error` may be the machine's own, so only Bad…, Uncertain… and OPC UA's bad
  codes count there. `q` and `qc` may be measurements, so only words count there.

A mark that these rules do not settle is `unsure`, and keeps its reading.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from survd.files.history.quality_names import Kind
from survd.files.tables.number_column import NO_READING
from survd.text.quality import OPC_GOOD, OPC_NOT_GOOD, code_of, in_words, is_bad_status

_MOST_CODES = 32  # more are a measurement
_YES_OR_NO = {"yes": True, "y": True, "no": False, "n": False}


class Verdict(NamedTuple):
    bad: list[str]
    unsure: list[str]


def judge(counts: dict[str, int], kind: Kind, *, named: bool = False) -> Verdict:
    """`counts` has the rows of each mark. `named` if the user says that they are of quality."""
    marks = [mark for mark in counts if mark.lower() not in NO_READING]
    codes = {mark: code for mark in marks if (code := code_of(mark)) is not None}
    doubtful = kind in (Kind.STATUS, Kind.DOUBTFUL) and not named
    good = {mark: _word(mark, kind, doubtful=doubtful) for mark in marks if mark not in codes}
    has_good_word = any(good.values())
    if named and has_good_word:
        good = {mark: bool(said) for mark, said in good.items()}
    rows: Counter[int] = Counter()
    for mark, code in codes.items():
        rows[code] += counts[mark]
    if doubtful:
        is_status = kind is Kind.STATUS
        by_code = {code: False if is_status and is_bad_status(code) else None for code in rows}
        if False in by_code.values():
            by_code[0] = True
    else:
        by_code = _codes(rows, kind, named=named, has_good_word=has_good_word)
    good |= {mark: by_code[code] for mark, code in codes.items()}
    unsure = [mark for mark in marks if good[mark] is None]
    if doubtful and not (len(marks) > 1 and _may_be_marks(marks)):
        unsure = []
    return Verdict([mark for mark in marks if good[mark] is False], unsure)


def look_like_quality(marks: Iterable[str]) -> bool:
    """Whatever their column is called: Good beside Bad, or 192 beside OPC's other codes."""
    marks = [mark for mark in marks if mark.lower() not in NO_READING]
    if {_word(mark, Kind.STATUS, doubtful=True) for mark in marks} >= {True, False}:
        return True
    codes = set(map(code_of, marks))
    return len(codes) > 1 and OPC_GOOD[0] in codes and codes <= {*OPC_GOOD, *OPC_NOT_GOOD}


def _may_be_marks(marks: list[str]) -> bool:
    if any(in_words(mark) is not None for mark in marks):
        return True
    codes = set(map(code_of, marks))
    return None not in codes and len(codes) <= _MOST_CODES and bool(codes & {0, 1, OPC_GOOD[0]})


def _word(mark: str, kind: Kind, *, doubtful: bool) -> bool | None:
    lower = mark.lower()
    if doubtful and kind is Kind.STATUS:  # `false` may be a relay's state
        return in_words(mark) if lower.startswith(("bad", "unc", "good", "ok")) else None
    said = in_words(mark) if doubtful else _YES_OR_NO.get(lower, in_words(mark))
    is_flag = lower in (*_YES_OR_NO, "true", "false")
    return not said if kind is Kind.YES_IS_BAD and is_flag else said


def _codes(
    rows: Counter[int], kind: Kind, *, named: bool, has_good_word: bool
) -> dict[int, bool | None]:
    """Whether each is good, if that can be told."""
    is_status = kind in (Kind.STATUS_CODE, Kind.STATUS)
    if kind is Kind.YES_IS_BAD:
        return {code: code == 0 for code in rows}
    if set(rows) == {0} and (is_status or not has_good_word):
        return {0: True if is_status or named else None}
    if set(rows) <= {0, 1} and kind is Kind.YES_IS_GOOD:
        return {code: code == 1 for code in rows}
    if len(rows) > _MOST_CODES and not named:
        return {code: False if is_bad_status(code) else None for code in rows}

    opc_good = sum(count for code, count in rows.items() if code in OPC_GOOD)
    if (opc_good > rows[0]) if is_status else opc_good:
        return {code: code in OPC_GOOD for code in rows}
    if any(map(is_bad_status, rows)) or (is_status and all(c == 0 or c >= 2**16 for c in rows)):
        return {code: not is_bad_status(code) for code in rows}
    # A flag may be either way round, and most readings are good.
    if set(rows) <= {0, 1} and (rows[1] >= rows[0] or has_good_word) and (named or not is_status):
        return {code: code == 1 for code in rows}
    if named:
        usual = 0 if is_status and rows[0] else max(rows, key=lambda code: rows[code], default=0)
        return {code: code == usual for code in rows}
    # These are bad whether 0 is classic OPC's "bad" or another system's "no error".
    is_opc = set(rows) <= OPC_NOT_GOOD
    zero = True if is_status else False if has_good_word else None
    return {code: zero if code == 0 else False if is_opc else None for code in rows}
