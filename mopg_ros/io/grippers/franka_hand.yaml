# The Franka Hand with its own fingertips. Sizes are those of Franka Robotics' franka_description.
format_version: 1
type: parallel
opening: 0.08
finger: [0.0152, 0.0175, 0.047]
finger_body:
  - {box: [0.026, 0.022, 0.033], position: [0.013, 0, -0.035]}
body:
  - {box: [0.208, 0.064, 0.092], position: [0, 0, -0.093]}
  - {box: [0.18, 0.09, 0.056], position: [0, 0, -0.142]}    # the arm's last link
  - {cylinder: [0.05, 0.1], position: [0, 0, -0.189]}
run_up: 0.12
max_tilt_deg: 45
# fr3_hand_tcp or panda_hand_tcp, 103.4 mm from the flange. In it, the fingers close along y.
command_frame: {position: [0, 0, -0.0095], rpy_deg: [0, 0, 90]}
