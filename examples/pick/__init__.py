"""A wrist camera and a gripper in MuJoCo look, look again and lift, through the real nodes."""
