"""A running engine in words and figures: the status line, the JSON report and the doctor."""
