"""The P&L step: each book's hypothetical P&L, and the front office's without fees and intraday trading."""
