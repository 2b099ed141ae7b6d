"""The running host, which joins the other rooms."""
