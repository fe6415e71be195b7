# More about the RankedGrasp that has this id and this name.

uint64 id
string name

# With a robot's description, the joints that put its hand at the grasp; otherwise empty.
string[] joint_names
float64[] joint_positions

# That the hand or the arm strikes something, or lifts another thing with the object. The rest of
# the grasp's risk is that of a harmless miss.
float64 harm_probability

# Of the object's model in the grasp frame, once the hand has closed and so has centred it.
# The covariance is along and about the grasp frame's axes.
geometry_msgs/PoseWithCovariance object_in_hand
