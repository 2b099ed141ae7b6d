"""The menu bar. Every keyboard shortcut of the window belongs to a menu entry."""
