<mujoco>
  <option timestep="0.002" cone="elliptic" impratio="10" integrator="implicitfast"/>
  <statistic extent="1" center="0 0 0.1"/>
  <visual>
    <global offwidth="640" offheight="480"/>
    <quality shadowsize="1024" offsamples="0"/>
    <map znear="0.02" zfar="10" shadowclip="0.6"/>
    <headlight ambient="0.35 0.35 0.35" diffuse="0.2 0.2 0.2" specular="0 0 0"/>
  </visual>
  <default>
    <geom condim="4" friction="0.8 0.01 0.001" solref="0.006 1" rgba="0.25 0.27 0.3 1"/>
    <joint type="slide" range="0 0.0475" damping="20" armature="0.1"/>
  </default>
  <asset>
    <texture type="skybox" builtin="gradient" rgb1="0.7 0.75 0.8" rgb2="0.4 0.42 0.45" width="32" height="192"/>
    <texture name="table" type="2d" file="table.png"/>
    <material name="table" texture="table" specular="0.1"/>
    $assets
  </asset>
  <worldbody>
    <light name="lamp" directional="true" pos="0 0 1.5" dir="0 0 -1"/>
    <camera name="spectator" pos="0.65 -0.65 0.6" xyaxes="1 1 0 -0.26 0.26 1" fovy="42"/>
    <geom type="plane" size="0.7 0.7 0.1" material="table" rgba="1 1 1 1"/>
    <body name="command" mocap="true" pos="0 0 1"/>
    <!-- The tool's origin is between the pads; z points out of the hand, and the fingers close along x. -->
    <body name="tool" pos="0 0 1" gravcomp="1">
      <freejoint/>
      <geom type="box" size="0.06 0.02 0.012" pos="0 0 -0.072" mass="0.8"/>
      <geom type="cylinder" size="0.028 0.04" pos="0 0 -0.124" mass="0.4" rgba="0.85 0.85 0.88 1"/>
      <geom type="box" size="0.035 0.014 0.01" pos="0 -0.06 -0.09" mass="0.05" contype="0" conaffinity="0" rgba="0.1 0.3 0.7 1"/>
      <geom type="box" size="0.01 0.02 0.004" pos="0 -0.035 -0.09" mass="0.01" contype="0" conaffinity="0"/>
      <camera name="wrist"/>
      <body gravcomp="1">
        <joint name="left" axis="-1 0 0"/>
        <geom type="box" size="0.004 0.011 0.036" pos="0.0515 0 -0.024" mass="0.05" friction="1.2 0.01 0.001"/>
      </body>
      <body gravcomp="1">
        <joint name="right" axis="1 0 0"/>
        <geom type="box" size="0.004 0.011 0.036" pos="-0.0515 0 -0.024" mass="0.05" friction="1.2 0.01 0.001"/>
      </body>
    </body>
    $bodies
  </worldbody>
  <equality>
    <weld body1="command" body2="tool" solref="0.01 1" torquescale="0.3"/>
    <joint joint1="left" joint2="right" solref="0.005 1"/>
  </equality>
  <actuator>
    <position joint="left" kp="3000" forcerange="-40 40"/>
  </actuator>
</mujoco>
