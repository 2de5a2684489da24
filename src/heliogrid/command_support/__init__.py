"""What the commands need beside the public functions, and that is not itself public.

`cli` imports nothing below this package but the options, the errors and the messages. Each module here
imports what is heavy only when it is called, so that --help stays quick.
"""
