"""Inputs with named columns and a record in each row: all but the prices."""
