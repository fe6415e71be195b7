# The Robotiq 2F-140 with its flat fingertips, which are 233 mm from its base when closed and
# 209.5 mm when open. Sizes are those of Robotiq's CAD, as robotiq_description carries it.
format_version: 1
type: parallel
opening: 0.14
finger: [0.012, 0.027, 0.065]
finger_retreat: 0.0235
finger_body:
  - {box: [0.024, 0.027, 0.02], position: [0.012, 0, -0.044]}
  - {box: [0.043, 0.04, 0.093], position: [0.0215, 0, -0.0965]}
  - {box: [0.035, 0.04, 0.043], position: [-0.0175, 0, -0.122]}  # the inner knuckle
body:
  - {box: [0.085, 0.075, 0.093], position: [0, 0, -0.1895]}
  - {box: [0.064, 0.04, 0.1], position: [0.0745, 0, -0.145]}    # the links, when open
  - {box: [0.064, 0.04, 0.1], position: [-0.0745, 0, -0.145]}
  - {cylinder: [0.04, 0.1], position: [0, 0, -0.286]}           # the coupling and the wrist
run_up: 0.12
max_tilt_deg: 45
# robotiq_140_base_link of robotiq_description, in which the fingers close along y.
command_frame: {position: [0, 0, -0.233], rpy_deg: [0, 0, 90]}
