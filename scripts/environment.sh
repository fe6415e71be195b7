# Sourced by setup and in-ros: which ROS to use, and where its environment and build live.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)

if [[ -z ${MOPG_ROS:-} ]]; then
  if [[ -n ${ROS_DISTRO:-} && -n ${AMENT_PREFIX_PATH:-} ]]; then
    MOPG_ROS=system-$ROS_DISTRO
  else
    MOPG_ROS=kilted
  fi
fi
export MOPG_ROS

case $MOPG_ROS in
  kilted) venv=$root/.venv ;;
  jazzy | system-*) venv=$root/.venv-$MOPG_ROS ;;
  *) echo "MOPG_ROS must be kilted or jazzy, not '$MOPG_ROS'" >&2; exit 2 ;;
esac
workspace=$root/.ros/$MOPG_ROS

uses_wheels() { [[ $MOPG_ROS != system-* ]]; }

activate() {
  export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
  if uses_wheels; then
    export AMENT_PREFIX_PATH=$venv${AMENT_PREFIX_PATH:+:$AMENT_PREFIX_PATH}
    export CMAKE_PREFIX_PATH=$venv${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}
    # With this inherited from another environment, the wheels would not find their libraries.
    unset _ROS_WHEELS_BOOTSTRAP_COMPLETE
  fi
}
