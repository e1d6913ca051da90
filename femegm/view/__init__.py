"""Scenes, charts and the report."""
