"""`@model`, which makes a model's record from the signature of a plain function."""

import difflib
import inspect
from collections.abc import Callable, Iterator
from dataclasses import replace
from types import FunctionType, ModuleType
from typing import Any, TypeVar

from heliogrid.models.derived import DERIVED
from heliogrid.models.inputs import FEATURES, PAIR
from heliogrid.models.networks import NETWORK_RESULTS
from heliogrid.models.record import Coefficient, Equation, Model
from heliogrid.models.terms import features_in, parse_terms

MAX_COEFFICIENTS = 64
Function = TypeVar("Function", bound=Callable[..., float])


def model(name: str, *, source: str, **details: Any) -> Callable[[Function], Function]:
    """Declare a function as a model, which the registry then finds. The function itself is left as it is.

    It returns Rs in MJ m-2 d-1 for one cell and day. Each argument is a coefficient, or is named after a
    feature in `inputs.FEATURES` or a quantity in `derived.DERIVED`. Any other name raises TypeError.

    Parameters
    ----------
    name
        What `--model` takes.
    source
        The publication.
    **details
        A `Coefficient` under the name of each argument that is one, and any field of `Model`. Without
        `equation`, users are shown the first line of the docstring. `float64=True` turns float32 off.

    Examples
    --------
    >>> @model("root-range", source="FAO-56 equation 50", k=Coefficient(0.16, 0.01, 0.6))
    ... def root_range(ra, daily_range, k):
    ...     "Rs = k Ra sqrt(dT)"
    ...     return k * ra * sqrt(daily_range)
    >>> model_of(root_range).inputs
    ('tmax', 'tmin')
    """

    def declare(function: Function) -> Function:
        vars(function)["model"] = model_from_function(function, name, source=source, **details)
        return function

    return declare


def declared_model(function: Callable[..., float]) -> Model:
    """Give the record that `@model` made of a function."""
    return vars(function)["model"]


def declared_in(file: ModuleType) -> list[Model]:
    """List the models that a module declares."""
    functions = [member for member in vars(file).values() if isinstance(member, FunctionType)]
    return [
        declared_model(each)
        for each in functions
        if each.__module__ == file.__name__ and "model" in vars(each)
    ]


def model_from_function(
    function: Callable[..., float], name: str, *, source: str, float64: bool = False, **details: Any
) -> Model:
    """Do as `model` does, for a function that serves several models, such as networks of other weights."""
    declared = {key: value for key, value in details.items() if isinstance(value, Coefficient)}
    fields = {key: value for key, value in details.items() if key not in declared}
    networks = fields.get("networks", ())
    _check_signature(
        function, name, declared, readable=(*FEATURES, *DERIVED, *NETWORK_RESULTS * bool(networks))
    )
    in_order = tuple(argument for argument in argument_names(function) if argument in declared)
    formula = Equation(function, in_order, float64=float64)

    reads = [feature for feature in names_read(formula) if feature in FEATURES]
    for network in networks:
        reads += [*features_in(parse_terms(network.terms)), *network.needs, "range"]
        reads += ["step_days"] if network.step else []
    if set(PAIR) <= set(reads):
        reads.append("range")  # so that the run warns of cells where the range is too small to say much
    fields.setdefault("equation", inspect.cleandoc(function.__doc__ or name).partition("\n")[0])
    record = Model(
        name,
        source=source,
        formula=formula,
        reads=tuple(dict.fromkeys(reads)),
        coefficients=tuple(replace(declared[argument], name=argument) for argument in in_order),
        **fields,
    )
    if unread := set(record.optional) - set(record.roles):
        raise TypeError(f"The model {name} calls {', '.join(sorted(unread))} optional, but does not read it.")
    return record


def argument_names(function: Callable[..., float]) -> tuple[str, ...]:
    """List the names of a function's arguments."""
    return function.__code__.co_varnames[: function.__code__.co_argcount]


def names_read(formula: Equation) -> tuple[str, ...]:
    """List the features and network results that a formula reads, itself or through derived quantities."""

    def beneath(name: str) -> Iterator[str]:
        if name in DERIVED:
            for argument in argument_names(DERIVED[name]):
                yield from beneath(argument)
        elif name not in formula.absent:
            yield name

    inputs = [name for name in argument_names(formula.function) if name not in formula.coefficients]
    return tuple(dict.fromkeys(feature for name in inputs for feature in beneath(name)))


def _check_signature(
    function: Callable[..., float], name: str, coefficients: dict[str, Coefficient], readable: tuple[str, ...]
) -> None:
    for argument in inspect.signature(function).parameters.values():
        if argument.kind is not argument.POSITIONAL_OR_KEYWORD or argument.default is not argument.empty:
            raise TypeError(f"The model {name} must have plain arguments with no defaults, not '{argument}'.")
        if argument.name not in (*coefficients, *readable):
            nearest = difflib.get_close_matches(argument.name, (*coefficients, *readable), n=1)
            raise TypeError(
                f"The model {name} has the argument '{argument.name}', which is neither a Coefficient nor a "
                f"name in models/inputs.py or models/derived.py.{f' Is it {nearest[0]}?' if nearest else ''}"
            )
    for coefficient in coefficients:
        if coefficient not in argument_names(function):
            raise TypeError(
                f"The model {name} declares the coefficient '{coefficient}', but does not take it."
            )
        if coefficient in readable:
            raise TypeError(f"The coefficient '{coefficient}' of the model {name} has the name of an input.")
    if len(coefficients) > MAX_COEFFICIENTS:
        raise TypeError(f"The model {name} has more than {MAX_COEFFICIENTS} coefficients.")
