<mujoco>
  <option timestep="0.003" cone="elliptic" impratio="10" integrator="implicitfast" iterations="30">
    <flag multiccd="enable"/>
  </option>
  <statistic extent="1" center="0 0 0.1"/>
  <visual>
    <global offwidth="1280" offheight="720"/>
    <quality shadowsize="1024" offsamples="0"/>
    <map znear="0.05" zfar="10" shadowclip="0.6"/>
    <headlight ambient="0.4 0.4 0.4" diffuse="0.2 0.2 0.2" specular="0 0 0"/>
  </visual>
  <default>
    <geom condim="4" friction="0.5 0.004 0.001" solref="0.008 1" rgba="0.25 0.27 0.3 1"/>
    <default class="bin"><geom type="box" rgba="0.2 0.35 0.6 1"/></default>
  </default>
  <asset>
    <texture type="skybox" builtin="gradient" rgb1="0.7 0.75 0.8" rgb2="0.4 0.42 0.45" width="32" height="192"/>
    <texture name="table" type="2d" file="table.png"/>
    <material name="table" texture="table" specular="0.1"/>
    $assets
  </asset>
  <worldbody>
    <light name="lamp" directional="true" pos="0 0 1.5" dir="0 0 -1"/>
    <camera name="spectator" pos="0.5 -0.95 1.15" xyaxes="0.81 0.59 0 -0.36 0.5 0.79" fovy="45"/>
    <camera name="fixed"/>
    <geom type="plane" size="1.5 1.5 0.1" material="table" rgba="1 1 1 1"/>
    <body name="bin">$walls</body>
    <body name="command" mocap="true" pos="0 3 1"/>
    <!-- Its origin is the gripper file's grasp frame. -->
    <body name="hand" pos="0 3 1" gravcomp="1">
      <freejoint/>
      <inertial pos="0 0 -0.1" mass="2" diaginertia="0.02 0.02 0.02"/>
      $hand
    </body>
    $items
    $bodies
  </worldbody>
  <equality>
    <weld body1="command" body2="hand" solref="0.008 1" torquescale="0.5"/>
    $equalities
  </equality>
  <actuator>$actuators</actuator>
</mujoco>
