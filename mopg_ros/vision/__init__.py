"""SIFT, rendering, and building object models."""
