# A distribution over poses.

# Heaviest first. The weights sum to one.
PoseComponent[] components

# The share of the probability that lay in components too light to keep.
float64 dropped
