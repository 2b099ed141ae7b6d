"""Reusable controls, layout helpers and menu entries.

Many take their label, tooltip and options from the `Parameter` object that they control.
"""
