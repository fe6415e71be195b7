# The N keypoints of one image, with either their descriptors or matches already made.
# An optional array is either empty or has its full length.

# The image's stamp and its optical frame: x right, y down, z forward.
# The frame's name is what tells one camera from another.
std_msgs/Header header

# Rises by one with each message, so that a reader can count those it lost. 0 if not counted.
uint64 sequence

sensor_msgs/CameraInfo camera_info
# True if the pixels follow camera_info's P and R, false if they follow its K and D.
bool rectified

# 2N: x0, y0, x1, y1, ... in the image as delivered, after any binning or cropping.
# (0, 0) is the centre of the top left pixel.
float32[] pixels
# N diameters in pixels, as in OpenCV's KeyPoint.
float32[] sizes
# N angles in radians, from the x axis towards the y axis.
float32[] angles

# Optional, 128N: plain SIFT descriptors, one after another.
uint8[] descriptors

# Optional: M matches, which are used instead of descriptors if match_model_names is not empty.
# A keypoint may have several.
string[] match_model_names
# M indices of keypoints.
uint32[] match_keypoints
# M indices into match_model_names.
uint32[] match_models
# M indices into that model's features.
uint32[] match_features
# Optional, M: the chance that each match is right, in (0, 1].
float32[] match_probabilities

# Optional, N: metres along z. NaN, infinity or 0 where unknown.
float32[] depths
# Optional, N: their standard deviations in metres. Empty for the estimator's depth_noise.
float32[] depth_sigmas

# Optional, 4R: x, y, width and height of each pixel region searched. Empty for the whole image.
int32[] searched
