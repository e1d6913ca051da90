"""The statement of a problem: materials, boundary conditions and settings."""
