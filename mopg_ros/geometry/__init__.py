"""Rotations and rigid motions. Quaternions are x, y, z, w; angles are in radians."""
