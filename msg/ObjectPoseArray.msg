# Everything that the estimator believes at one moment.

# The moment, on the clock that stamps the images, and the fixed frame.
std_msgs/Header header

# True if this answers the image stamped header.stamp, false if only time has passed.
bool from_image
# The optical frame of that image.
string camera_frame_id

# Likeliest first.
ObjectPose[] objects
