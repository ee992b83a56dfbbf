"""Tables, words and figures, made from plain values. Each model and result uses them to show itself."""
