"""From bytes to cells: encodings, delimiters, workbooks, and what one cell holds."""
