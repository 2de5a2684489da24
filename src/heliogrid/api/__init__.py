"""The public functions: each reads its arguments, and leaves the work to the layers below."""
