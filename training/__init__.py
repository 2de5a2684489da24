"""Training of the learned model, for `training.train` and `benchmarks.accuracy_learned`.

`design` says which networks there are, `samples` turns records into their inputs, `fitting` fits one network
by `descent`, `held_out` estimates each place with networks that never saw it, and `scores` and `intervals`
work on those estimates. `stations` reads the records. docs/learned.md has the method.
"""
