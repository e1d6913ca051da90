"""What users write for a number: quantities, expressions, tables and functions."""
