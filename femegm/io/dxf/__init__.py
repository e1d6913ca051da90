"""Sections from DXF drawings. `section.py` puts the steps together."""
