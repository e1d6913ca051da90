"""What sees what. Families of parallel lines are drawn through the model, and each free stretch joins two faces.

Diffuse radiation gives every line in space the same weight (Crofton's formula), so sums over those stretches are the
view factors. Across a family the sum is exact, which suits narrow gaps, corners and shadows. Only the directions are
sampled, and more of them can be added.
"""
