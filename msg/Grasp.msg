# The best of an object's grasps.

string name

# True when the grasp fails no more often than the estimator's failure_probability allows.
bool feasible
# The chance that the true grasp frame lies within the tolerance of the pose; with a gripper, that
# the hand gets there and lifts the object.
float64 probability

# The pose to command, in the fixed frame.
geometry_msgs/Pose pose
# Half widths along and about the grasp's axes, in metres and radians. Infinity is a free axis.
float64[6] tolerance

# Empty when feasible. Otherwise one word for programs: stale, missing, unconfirmed, ambiguous,
# uncertain, moving, calibration, depth, settling, blocked, covered, unreachable, held, skipped
# or inactive. Later versions may add words.
string reason
# The reason as a phrase for people.
string detail
# A unit vector in the fixed frame, from the object to where a camera would learn most.
# Zero when there is no advice.
geometry_msgs/Vector3 look_from
