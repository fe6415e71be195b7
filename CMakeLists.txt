cmake_minimum_required(VERSION 3.16)
project(mopg_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)

set(message_dependencies action_msgs builtin_interfaces geometry_msgs sensor_msgs std_msgs)
foreach(dependency ${message_dependencies})
  find_package(${dependency} REQUIRED)
endforeach()

file(GLOB interfaces RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS
  action/*.action msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${message_dependencies})

# rosidl has already called ament_python_install_package for this name, and written the
# top __init__.py, so our code is installed beside the generated messages by hand.
set(python_package ${PYTHON_INSTALL_DIR}/${PROJECT_NAME})
file(GLOB_RECURSE files RELATIVE ${PROJECT_SOURCE_DIR}/mopg_ros FOLLOW_SYMLINKS CONFIGURE_DEPENDS
  mopg_ros/*)
list(FILTER files EXCLUDE REGEX "__pycache__|^__init__.py$")
foreach(file ${files})
  get_filename_component(folder ${file} DIRECTORY)
  install(FILES mopg_ros/${file} DESTINATION ${python_package}/${folder})
endforeach()

function(install_program name module)
  configure_file(scripts/program.in programs/${name} @ONLY)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/programs/${name} DESTINATION lib/${PROJECT_NAME})
endfunction()
install_program(pose_estimator mopg_ros.nodes.pose_estimator)
install_program(sift_detector mopg_ros.nodes.sift_detector)
install_program(bag_player mopg_ros.nodes.bag_player)
install_program(mopg mopg_ros.cli.main)

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME})

ament_export_dependencies(rosidl_default_runtime)
ament_package()
