"""Reads the input files, as people and vendors save them, into typed rows."""
