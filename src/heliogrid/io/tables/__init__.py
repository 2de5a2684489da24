"""Station tables as weather.

A table goes through three stages:

1. `files` splits it into `Cells`: headings and columns, with no meaning yet. A named format (`formats/`) adds
   what its documentation says, and the general splitter (`layout`, `cells`, `columnar`) serves the rest.
   `headings`, `stacking` and `long` bring other layouts to a row for each date.
2. `table` gives the cells their meaning: `dates`, `zones`, `places`, `roles` and `units`. `checks` tests
   the rows against themselves, and `account` says what became of each column.
3. `read` joins the tables of a `folder`, with one of `rows` for each station and day, and lays them out as
   `Weather` (`spreading`).
"""
