"""`lowcut live`: a status line with meters, and keys."""
