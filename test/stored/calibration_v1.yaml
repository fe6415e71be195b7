# Metres, radians and seconds. Sigmas are along and about the optical frame's own axes.
format_version: 1
cameras:
  camera_optical:
    parent_frame: tool0
    position: [0.051, -0.018, 0.09]
    orientation_xyzw: [0.0, 0.0, 0.7071068, 0.7071068]
    time_offset: 0.12
    focal_scale: 1.04
    sigma:
      rotation: [0.001, 0.001, 0.0005]
      position: [0.0005, 0.0008, 0.002]
      time_offset: 0.0005
      focal_scale: 0.003
    not_observed: [position along y]
