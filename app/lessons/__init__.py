"""Lessons: their files, and walking through one."""
