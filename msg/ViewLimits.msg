# Where a camera may be asked to go, in the fixed frame. It stays if max_range is 0 and there are
# no poses.

# The area to search while the object has not been seen: a disc across the axis.
geometry_msgs/Point centre
float64 radius 0.1

# From the camera to what it faces.
float64 min_range
float64 max_range
# The camera keeps to a cone that opens from the object along this axis; zero stands for z.
geometry_msgs/Vector3 axis
# Radians: half the angle of that cone, and the most roll from how the camera was held at first.
float64 max_tilt 1.047
float64 max_roll 0.785

# Poses of the optical frame that the robot can reach. If there are any, they replace the cone.
geometry_msgs/Pose[] poses
