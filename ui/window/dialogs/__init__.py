"""Small windows that ask or tell, and the actions that need them."""
