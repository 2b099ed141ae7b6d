"""Dialogs, and the user actions that open them."""
