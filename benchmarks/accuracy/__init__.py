"""How often the poses, the regions and the flags are right."""
