box:
  top:
    position: [0.0, 0.0, 0.1]
    orientation_xyzw: [1.0, 0.0, 0.0, 0.0]
    tolerance:
      position: [0.02, 0.008, 0.01]
      rotation_deg: [5.7, 11.5, free]
