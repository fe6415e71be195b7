# The pixels behind one FeatureDetections, sent just before it on its topic with /picture added.
# Without them the estimator goes by the keypoints alone.

# The features' stamp, and the name of their camera as in Attention.
std_msgs/Header header

# x, y, width and height of the part of the image that is shown, in the image's pixels.
# A width of 0 says that these features have no picture.
int32[4] region
# JPEG or PNG, grey or in colour. It spans the region, at any size.
sensor_msgs/CompressedImage colours
# Optional: a 16-bit PNG of millimetres along z, 0 where unknown. It spans the region too,
# in the same proportions. A format such as "png; step 0.1 mm" names a finer unit.
sensor_msgs/CompressedImage depth
