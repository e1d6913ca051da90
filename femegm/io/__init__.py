"""Case files, mesh files, FEMM models and VTK output."""
