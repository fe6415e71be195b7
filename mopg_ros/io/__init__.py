"""Users' files in and out: images, meshes, models, scenes, configuration and records."""
