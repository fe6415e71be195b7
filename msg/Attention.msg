# Where the estimator expects its objects in one camera's next image.

# The stamp and the optical frame of that camera's latest image.
std_msgs/Header header

# 4R: x, y, width and height of each pixel region. Empty means: search everything.
int32[] regions
