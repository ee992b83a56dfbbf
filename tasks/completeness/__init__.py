"""Whether a book's model is complete: the P&L that its factors give, set against that at its own prices."""
