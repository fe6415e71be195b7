# Sent just before the RankedGraspArray with the same header, and in the same order.

std_msgs/Header header
GraspDetail[] details
