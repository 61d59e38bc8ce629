"""That graph, and the tables of a symbol, as C text."""
