"""The models: what each offers, the named ones, and how they are composed and rolled through a series."""
