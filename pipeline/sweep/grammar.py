"""Overrides in Hydra's grammar, and the values that they stand for."""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import accumulate
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Glob, QuotedString, RangeSweep, Sweep
from hydra.errors import HydraException

from homnc_core.errors import InputError
from pipeline.setting_types import as_typed
from pipeline.sweep import limits

_KEY = re.compile(r"(\+{0,2})([\w.]+)=(.*)", re.DOTALL)
_SYNTAX = re.compile(r"""[\[\]{}()'"\\]""")
# Hydra would round a long decimal, and take a folder or a column named 1e3 for a number.
_AS_TYPED = re.compile(
    r"target|out|experiment|family|family\.(\w*path|\w*_column)|cluster"
    r"|cluster\.(queue|account|walltime|interface|python|prologue|directives|tls_\w+)"
)
_SHORT_NUMBER = re.compile(r"[0-9]|[1-9][0-9]{1,17}")


@dataclass(frozen=True)
class Override:
    """`added` says that the key was written with a plus, as one that no config needs to have."""

    key: str
    values: Sequence[Any]
    added: bool


def parse_override(text: str, options: Callable[[str], list[str]]) -> Override:
    """`options` gives the names among which a `glob(...)` chooses for a key."""
    if not (parts := _KEY.fullmatch(text)):
        raise InputError(
            f"{as_typed(text)} is not an override. Write KEY=VALUE with no space, "
            "such as method=priced,greedy."
        )
    plus, key, value = parts.groups()
    return Override(key, parse_values(key, value, options), bool(plus))


def parse_values(key: str, text: str, options: Callable[[str], list[str]]) -> Sequence[Any]:
    try:
        values = _values(key, text, options)
    except (HydraException, ValueError, ArithmeticError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{key}={as_typed(text)} does not follow Hydra's grammar ({str(error).splitlines()[0][:200]}). "
            f"""Text with commas or brackets needs inner quotes as well: "{key}='some (text)'"."""
        ) from None
    if not values:
        raise InputError(f"{key}={as_typed(text)} has no value, so the sweep is empty. Give at least one.")
    return values


def _values(key: str, text: str, options: Callable[[str], list[str]]) -> Sequence[Any]:
    if not _SYNTAX.search(text):
        words = [word.strip() for word in text.split(",")]
        if len(words) > 1 and key.startswith(("family.", "rules.")) and _is_one_file(text, words):
            raise InputError(
                f"{key}={text}: a comma separates the values of a sweep. "
                f"For the file of that name, add quotes: \"{key}='{text}'\"."
            )
        if len(words) > 1 and not all(words):
            raise ValueError("a value is missing beside a comma")
        return [_word(key, word) for word in words]
    if max(accumulate((c in "[{(") - (c in "]})") for c in text)) > limits.NESTING:
        raise ValueError(f"it is nested deeper than the limit of {limits.NESTING} levels")
    match parsed := _parser().parse_override(f"key={text}").value():
        case RangeSweep():
            return _range(parsed, f"{key}={as_typed(text)}")
        case ChoiceSweep():
            return _plain(parsed.list)
        case Glob():
            return parsed.filter(options(key))
    return [_plain(parsed)]


def _is_one_file(text: str, words: list[str]) -> bool:
    whole, *parts = (os.path.exists(os.path.expanduser(each)) for each in (text, *words))
    return whole and not all(parts) and not all(word.replace(".", "").isdigit() for word in words)


def stays_text(key: str, word: str) -> bool:
    """Say whether a word is a name or the like, which a number could not give back as it was typed."""
    return bool(_AS_TYPED.fullmatch(key)) and not _SHORT_NUMBER.fullmatch(word)


def _word(key: str, word: str) -> Any:
    if _SHORT_NUMBER.fullmatch(word) and key not in ("experiment", "family", "cluster"):
        return int(word)
    if _AS_TYPED.fullmatch(key):
        return None if word.lower() == "null" else word
    try:
        return _parser().parse_override(f"key={word}").value()
    except (HydraException, ValueError):  # Hydra wants quotes around `é` and `=`, which can only be text.
        return word


@cache
def _parser() -> OverridesParser:
    return OverridesParser.create()


def _plain(value: Any) -> Any:
    if isinstance(value, Sweep | Glob):
        raise ValueError("only a whole value can be swept, by a list, choice(), range() or glob()")
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value


def _range(sweep: RangeSweep, written: str) -> Sequence[Any]:
    """Step in decimals: in floats, range(0.1,0.4,0.1) would have 0.30000000000000004 and 0.4."""
    ends = sweep.start, sweep.stop, sweep.step
    if not all(end is not None and abs(end) < 1e100 for end in ends) or not sweep.step:
        raise InputError(f"{written}: a range needs finite ends and a step that is not 0.")
    start, stop, step = (Fraction(str(end)) for end in ends)
    limits.require_few_runs(math.ceil((stop - start) / step), written)
    unit = math.lcm(start.denominator, stop.denominator, step.denominator)
    scaled = range(int(start * unit), int(stop * unit), int(step * unit))
    return scaled if all(isinstance(end, int) for end in ends) else [each / unit for each in scaled]
