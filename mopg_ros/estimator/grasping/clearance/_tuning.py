"""The tuned constants of clearance, in metres. Judged on bins other than the benchmark's."""

# By how much the hand may brush a loose object, and how far a hidden thing stands back from the
# edge of the unseen space that hides it.
GRAZE, STAND_BACK = 0.0025, 0.005

# A hole in the depth that is narrower than this is the sensor's, and is filled from its rim. A
# wider one may be a thing that returns no depth, so many times as tall as it is wide.
NARROWEST_THING, SLENDERNESS = 0.025, 4.0
# The most that such a thing is taken to stand above its rim.
TALLEST_UNSEEN = 0.3
# Outside the images, the space from this far above the highest object is the arm's own affair.
HEADROOM = 0.1
# Nearer readings are of the robot's own fingers.
NEAREST_READING = 0.15

# What a reading may be off a model's surface beside its noise, and still be of that model.
SURFACE_SLACK = 0.004
# The most that a pack's face bulges out of its model. Measured on real boxes: up to 9 mm.
BULGE = 0.01
# The longest stretch of a thin thing, such as a cable, that a sensor is taken to miss.
LONGEST_DROPOUT = 0.05
# The share of a model through which the depth must see for it to be gone.
GONE = 0.3

# How far a thing reaches over an object, and how high above it, when it is as likely as not to be
# lifted too; each with its deviation. Fitted to lifts in physics.
OVERHANG, ABOVE = (0.021, 0.0055), (0.007, 0.002)
# The same for unseen space, in either direction, and the chance that such a space holds something.
HIDING_ROOM, HIDING_CHANCE = (0.03, 0.005), 0.3
# The chance that a finger which closes through unseen space meets something, such as a bin's rim
# under an object that leans on it.
HIDDEN_BETWEEN_PADS = 0.015
