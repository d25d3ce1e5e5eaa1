"""The command line: one file for each command, `cli` to gather them, and `shared` for what they share.

`python scripts/NAME.py` and `v2xgym NAME` do the same. A command may import any other folder. It makes slow
imports inside its function, so that `--help` stays quick.
"""
