"""The pages of docs/reference, each made from the declarations by a module of its name."""
