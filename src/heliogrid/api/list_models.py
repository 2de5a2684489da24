"""`list_models`."""

import pandas as pd

from heliogrid.models.registry import MODELS, describe_model, look_up


def list_models(name: str | None = None) -> pd.DataFrame:
    """List the models and presets, each with its equation and its source.

    Parameters
    ----------
    name
        Only this model.

    Returns
    -------
    pandas.DataFrame
        A row for each model, with its `name`, `equation` and `source`. `inputs` and `optional` are the roles
        that it reads, and `window` the days before and after. `coefficients` holds the defaults, and `to_fit`
        says whether some must be given or fitted. Every equation gives MJ m-2 d-1 from degC and mm.

    Examples
    --------
    >>> ready_to_run = heliogrid.list_models().query("not to_fit")["name"]
    """
    models = list(MODELS.values()) if name is None else [look_up(name)]
    table = pd.DataFrame(map(describe_model, models), index=[model.name for model in models], dtype=object)
    return table.astype({"to_fit": bool})
