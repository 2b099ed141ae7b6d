"""The terminal interface of `lowcut live`: a status line with meters, and keyboard control."""
