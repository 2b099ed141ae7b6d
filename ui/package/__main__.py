"""Starts the program for `python -m lowcut`."""

import importlib

# Import by the full name, because this folder is installed as the `lowcut` package itself.
importlib.import_module("lowcut.ui.start").main()
