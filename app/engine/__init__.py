"""The running host, which joins the other packages."""
