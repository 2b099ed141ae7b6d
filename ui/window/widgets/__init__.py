"""Reusable controls, layout helpers and menu entries. Many are built from a parameter's declaration."""
