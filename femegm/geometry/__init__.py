"""Meshes with named regions and boundaries: shapes, drawings, refinement and point location."""
