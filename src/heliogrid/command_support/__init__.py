"""What the commands need beside the public functions, and that is not itself public.

`cli` imports nothing below this package but the options, the errors and the messages. It imports `results`,
`outputs`, `fits` and `demo` only within a command, so that --help stays quick.
"""
