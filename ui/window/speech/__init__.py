"""What a screen reader is told. None of it runs until there is one."""
