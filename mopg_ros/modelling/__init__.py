"""In: a mesh, photos of a carton, or posed photographs. Out: an `ObjectModel`."""
