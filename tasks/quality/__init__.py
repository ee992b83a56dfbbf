"""What can be wrong with an input or a figure: the checks, and the reasons that a status can give."""
