import importlib

# By its full name, since this folder is installed as `lowcut` itself.
importlib.import_module("lowcut.ui.start").main()
