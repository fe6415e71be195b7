# One mode of a PoseMixture.

float64 weight

# The covariance is over x, y, z and rotations about the fixed frame's axes.
geometry_msgs/PoseWithCovariance pose
