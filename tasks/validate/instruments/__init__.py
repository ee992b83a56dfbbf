"""Checks on the terms of instruments, from whichever file states them."""
