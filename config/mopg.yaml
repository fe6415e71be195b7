# Every parameter, at its default. The nodes and the mopg command all read this form.
# Copy it to make your own: `make config` writes it anew from the definitions.

/**/pose_estimator:
  ros__parameters:
    # Whether the node configures and activates itself; otherwise it waits for its lifecycle. Read
    # at start-up.
    autostart: true
    # A busy node skips an image that has waited this long, if its camera has sent a newer one. From
    # 0 to 3600 s.
    max_delay: 0.1
    # The time over which /diagnostics gives rates, latency and problems. An input without a message
    # for this long is silent. From 0.1 to 600 s.
    diagnostic_window: 3.0
    # A model file or a folder of them, or a list of those.
    models: ''
    # A YAML file of grasps; empty for each model's default grasp.
    grasps: ''
    # A gripper file or a preset's name. Empty leaves the hand and the scene out of the flag.
    gripper: ''
    # A URDF file; empty for the topic robot_description, if any.
    robot: ''
    # A file of symmetries in BOP's form; empty for none.
    symmetries: ''
    # The frame in which objects stand still. Choose one without jumps, such as odom or the arm's
    # base, not map. Empty for the frame of a single camera that never moves. Read at start-up.
    fixed_frame: ''
    # A calibration file to start from, which is also where save_calibration writes.
    calibration: ''
    # The frame to which the camera is fixed; empty for the top of its static transforms.
    mount_frame: ''
    # A frame whose z = 0 is the table, with z up. Objects do not sink into it.
    support_plane: ''
    # The frame that images name when P has a baseline: first (the pair's first camera), own, or
    # auto, which goes by tf and by the name.
    stereo_frame: auto
    # The clock of the images' stamps: node, so that a late image is stale; own, so that ages count
    # from arrival; or auto, which means node if they are within a minute.
    image_clock: auto
    # Whether a principal point far from the image's middle is true, and not that of a calibration
    # for another size.
    off_centre: false
    # How long an image may wait for its camera's pose. From 0 to 60 s.
    tf_timeout: 0.5
    # Most images of one camera that wait for tf; the oldest go first. From 1 to 1000.
    tf_queue_size: 30
    # How often results are published while no images arrive, so that flags go stale, and the most
    # often that markers are. From 0.1 to 100 Hz. Read at start-up.
    idle_rate: 10.0
    # Where the last seconds are written after each failed pick, and on ~/dump. If it is empty, only
    # ~/dump writes them, to mopg_dumps in ROS's home.
    dump_folder: ''
    # Whether to publish each object's frame on /tf.
    broadcast_tf: true
    # Most threads that this node computes on; `mopg` obeys the detector's. From 1 to 256.
    threads: 2
    # Error in the position of a small keypoint. From 0.05 to 5 px.
    pixel_noise: 0.5
    # Relative error of each camera's focal length. From 0 to 0.1.
    focal_error: 0.005
    # Relative error of a model's overall size. From 0 to 0.1.
    model_scale_error: 0.005
    # Relative stretch and shear of the part of a model in view. From 0 to 0.1.
    model_shape_error: 0.005
    # Waviness of the real surface against the model, which tilts a small patch of it. From 0 to
    # 0.05 m.
    model_surface_error: 0.0005
    # Offset of a model's print from its frame. From 1e-05 to 0.05 m.
    model_position_error: 0.0008
    # Turn of a model's print against its frame. From 0.001 to 10 deg.
    model_rotation_error: 0.6
    # Error of the camera's position at each viewpoint, the arm's own included. From 0 to 0.1 m.
    camera_position_error: 0.002
    # Error of the camera's orientation at each viewpoint, the arm's own included. From 0 to 10 deg.
    camera_rotation_error: 0.2
    # Error of the depth at a keypoint at 1 m; it grows with the square of the range. That of a
    # picture's depth is measured. From 1e-05 to 0.2 m.
    depth_noise: 0.003
    # Relative error that all of a camera's depths share. From 0 to 0.1.
    depth_bias: 0.004
    # Process noise: how far an object wanders in one second. From 0 to 1 m/sqrt(s).
    position_drift: 0.0005
    # Process noise: how far an object turns in one second. From 0 to 90 deg/sqrt(s).
    rotation_drift: 0.1
    # How far a camera must move round an object for its image to count as new evidence. From 1 to
    # 90 deg.
    viewpoint_separation: 10.0
    # Whether to learn each camera's mount, time offset and focal scale while running.
    self_calibration: true
    # Most components in one object's mixture. From 1 to 32.
    max_components: 8
    # Most objects tracked at once; the least likely make room. From 1 to 1000.
    max_objects: 128
    # An object unseen for this long loses its flag. From 0.01 to 3600 s.
    stale_after: 1.0
    # An object unseen for this long is forgotten. From 0.01 to 86400 s.
    forget_after: 10.0
    # The flag rises when a grasp fails at most this often. From 0.001 to 0.5.
    failure_probability: 0.05
    # Nothing outside this box in the fixed frame is offered: x, y and z of its lowest corner, then
    # of its highest. Empty for no limit. In m.
    pick_region: ''
    # The inner length, width and height of a bin that is to be found in the depth. Nothing outside
    # it is offered. Empty for none. In m.
    bin_size: ''
    # Whether nothing but the known objects and the table can be in the hand's way. Otherwise a
    # gripper gets no flag without depth.
    only_known_obstacles: false
    # From an image's stamp until the gripper closes. From 0 to 10 s.
    grasp_delay: 0.5
    # Whether to command the pose predicted for then, rather than the present one.
    intercept: false
    # Error with which the gripper reaches a position. From 0 to 0.1 m.
    gripper_position_error: 0.001
    # Error with which the gripper reaches an orientation. From 0 to 30 deg.
    gripper_rotation_error: 0.1

/**/sift_detector:
  ros__parameters:
    # Whether the node configures and activates itself; otherwise it waits for its lifecycle. Read
    # at start-up.
    autostart: true
    # A busy node skips an image that has waited this long, if its camera has sent a newer one. From
    # 0 to 3600 s.
    max_delay: 0.1
    # The time over which /diagnostics gives rates, latency and problems. An input without a message
    # for this long is silent. From 0.1 to 600 s.
    diagnostic_window: 3.0
    # raw, rectified, or auto, which means rectified if the image topic's name contains 'rect'. Read
    # at start-up.
    pixels: auto
    # Whether the image topic carries CompressedImage; implied if it ends in /compressed. Read at
    # start-up.
    compressed: false
    # Whether to use the depth topic, if anything publishes it.
    use_depth: true
    # The optical frame, where the driver names a wrong one or none; empty for the image's.
    camera_frame: ''
    # Metres for each unit of depth; 0 for millimetres in 16 bits and metres in floats. From 0 to
    # 1000.
    depth_unit: 0.0
    # What the depth holds: z, range (the distance along each ray), or auto, which takes it as z and
    # leaves it out if it seems to be range.
    depth_kind: auto
    # How far the stamps of an image and its depth may differ. From 0 to 1 s.
    depth_tolerance: 0.02
    # How long an image may wait for its depth. From 0 to 60 s.
    pairing_timeout: 0.25
    # Whether to search only where the estimator expects objects, between full sweeps.
    use_attention: true
    # SIFT's contrast threshold; lower finds more in dim light. From 0.001 to 0.2.
    contrast_threshold: 0.02
    # Most keypoints in an image; the strongest stay. From 10 to 100000.
    max_keypoints: 30000
    # Larger images are shrunk to this size for detection. From 0.01 to 20.
    max_megapixels: 2.5
    # Between sweeps, a larger region round an object is shrunk to this size for detection. From
    # 0.01 to 20.
    follow_megapixels: 0.035
    # Between sweeps, the most keypoints for each object; the strongest stay. From 10 to 100000.
    follow_keypoints: 300
    # Time between searches of the whole frame while objects are followed, and eight times that
    # while nothing changes; 0 searches all. From 0 to 60 s.
    sweep_period: 0.75
    # The pixels that go with the features are shrunk to this size; 0 sends none. From 0 to 4.
    picture_megapixels: 2.5
    # Most threads that this node computes on; `mopg` obeys the detector's. From 1 to 256.
    threads: 2
