"""In: one image, or meshes. Out: its features with their depths, or a rendered image."""
