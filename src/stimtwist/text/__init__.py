"""A circuit as text: parsing, spellings, dialects, rewriting and noise models. Knows no graph."""
