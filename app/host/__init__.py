"""Assembles the other packages into the running audio engine, and reports its status."""
