# From above, across the carton's 60 mm. The fingers open to 95 mm, and close along the grasp's x.
carton:
  top:
    position: [0, 0, 0.185]
    rpy_deg: [180, 0, 90]
    tolerance:
      position: [0.012, 0.02, 0.012]
      rotation_deg: [6, 6, 8]
