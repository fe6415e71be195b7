"""The parts of an object model: its features from many views, its surface, and its symmetries."""
