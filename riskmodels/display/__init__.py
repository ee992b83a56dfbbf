"""How models and their results are shown: as text, as HTML and as figures."""
