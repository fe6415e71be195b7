# The Robotiq 2F-85 with its flat fingertips, which are 162.8 mm from its base when closed and
# 149.3 mm when open. Sizes are those of Robotiq's CAD, as robotiq_description carries it.
format_version: 1
type: parallel
opening: 0.085
finger: [0.012, 0.023, 0.0375]
finger_retreat: 0.0135
finger_body:
  - {box: [0.021, 0.026, 0.016], position: [0.0105, 0, -0.02]}
  - {box: [0.035, 0.036, 0.045], position: [0.0175, 0, -0.0505]}
  - {box: [0.014, 0.036, 0.02], position: [-0.007, 0, -0.063]}     # the inner knuckle
body:
  - {box: [0.085, 0.075, 0.094], position: [0, 0, -0.12]}
  - {box: [0.042, 0.036, 0.07], position: [0.0555, 0, -0.085]}     # the links, when open
  - {box: [0.042, 0.036, 0.07], position: [-0.0555, 0, -0.085]}
  - {cylinder: [0.04, 0.1], position: [0, 0, -0.217]}              # the coupling and the wrist
run_up: 0.12
max_tilt_deg: 45
# robotiq_85_base_link of robotiq_description, in which the fingers close along x. In the base links
# of ROS-Industrial and MuJoCo Menagerie they close along y: for those, add rpy_deg: [0, 0, 90].
command_frame: {position: [0, 0, -0.1628]}
