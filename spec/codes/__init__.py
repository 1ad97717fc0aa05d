"""The codes: a record for each standard, and the catalogue of them."""
