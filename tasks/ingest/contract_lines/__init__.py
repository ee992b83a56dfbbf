"""Lines of holdings that carry the terms and the price of a bond or an option.

`reading` finds them in one file. `merging` makes them rows of the instruments and of the prices, so that they
are judged, valued and kept on the record as any others are.
"""
