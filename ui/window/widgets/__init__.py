"""Controls and menu entries, made from a parameter's declaration."""
