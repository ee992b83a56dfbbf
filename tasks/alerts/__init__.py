"""The alerts step: composed from the record, stored with it, and then delivered."""
