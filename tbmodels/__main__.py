"""`python -m tbmodels`."""

from importlib import import_module

# By name, because the command line is a layer above this package.
import_module("tbmodels.cli.main").main()
