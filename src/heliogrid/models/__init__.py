"""The radiation models: one record and one formula each, and the loop that runs them."""
