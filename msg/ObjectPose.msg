# The belief about one physical object.

string model
# Stays with the object for as long as it is remembered.
uint64 id
# The object's own frame on /tf, where it appears while existence is at least 0.5.
string child_frame_id

# The probability that the object is really there. Below 0.5 it is only a candidate.
float64 existence
# The stamp of the latest image that showed it.
builtin_interfaces/Time last_seen

# Its poses take model coordinates to the fixed frame.
PoseMixture mixture
Grasp grasp
