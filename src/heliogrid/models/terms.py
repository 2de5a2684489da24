"""Terms such as `sqrt(dT) * rh`, which regressions and networks are made of, read into trees."""

import ast
import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from heliogrid.errors import InputError, check_choice
from heliogrid.models.inputs import FEATURES

MAX_PARTS = 256  # different numbers and operations in all the terms of one model

_OPERATORS = {ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide"}
# name: number of arguments. `kernels.terms` says what each does.
_FUNCTIONS = {"sqrt": 1, "log": 1, "exp": 1, "known": 1, "min": 2, "max": 2, "ratio": 2, "fill": 2}
_SHORTHAND = {
    "dt": "range",
    "n": "daylength",
    "s": "sunshine",
    "z": "elevation",
    "theta": "ratio(tmin, tmax)",
    "dt2": "max(tmax - (tmin + tmin_after) / 2, 0)",
    "sqrt_dt": "sqrt(range)",
    "sqrt_precip": "sqrt(precip)",
    "log_precip": "log(precip)",
    "sunshine_fraction": "sunshine / daylength",
}


class Operation(NamedTuple):
    name: str
    operands: tuple["Expression", ...]


Expression = Operation | str | float  # a string is the name of a feature


def parse_terms(texts: Iterable[str]) -> tuple[Expression, ...]:
    """Parse the tree of each term. Raises InputError for one that is not understood."""
    terms = tuple(map(_parse, texts))
    if len({part for part in _parts(terms) if not isinstance(part, str)}) > MAX_PARTS:
        raise InputError("These terms are too many or too long. Use fewer.")
    return terms


def features_in(terms: Iterable[Expression]) -> tuple[str, ...]:
    """List the features that some terms read."""
    return tuple(dict.fromkeys(part for part in _parts(terms) if isinstance(part, str)))


def _parts(terms: Iterable[Expression]) -> Iterator[Expression]:
    for term in terms:
        if isinstance(term, Operation):
            yield from _parts(term.operands)
        yield term


@functools.lru_cache(maxsize=1024)
def _parse(text: str) -> Expression:
    try:
        return _expression(ast.parse(text.lower().strip(), mode="eval").body)
    except (SyntaxError, RecursionError) as error:
        raise InputError(
            f"The term '{text}' is not understood. Use names such as dT, tmax or rh, with + - * /, "
            "sqrt(), log(), exp(), min() and max()."
        ) from error


def _expression(node: ast.expr) -> Expression:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return Operation("subtract", (0.0, _expression(operand)))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return Operation(_OPERATORS[type(operator)], (_expression(left), _expression(right)))
        case ast.Call(func=ast.Name(id=name), args=operands) if _FUNCTIONS.get(name) == len(operands):
            return Operation(name, tuple(map(_expression, operands)))
        case ast.Name(id=name) if name in _SHORTHAND:
            return _parse(_SHORTHAND[name])
        case ast.Name(id=name):
            check_choice("term", name, (*_SHORTHAND, *FEATURES))
            return name
    raise SyntaxError


def split_terms(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    terms, depth = [""], 0
    for letter in text:
        depth += (letter == "(") - (letter == ")")
        if letter == "," and not depth:
            terms.append("")
        else:
            terms[-1] += letter
    return [term.strip() for term in terms if term.strip()]
