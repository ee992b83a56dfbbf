"""Books, their positions, the instruments and risk factors behind these, and their revaluation."""
