"""The history step: add a block's P&L and forecasts to the record, and read each book's year back."""
