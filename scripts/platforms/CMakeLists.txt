# The Python module for another platform, whose Python cannot be run to ask it where its files are.
cmake_minimum_required(VERSION 3.20...4.0)
project(shrinkpath_platforms LANGUAGES CXX)

set(root "${PROJECT_SOURCE_DIR}/../..")
add_subdirectory("${root}" shrinkpath)
get_directory_property(version DIRECTORY "${root}" DEFINITION PROJECT_VERSION)
shrinkpath_own_target(shrinkpath_compiled)

file(GLOB bindings CONFIGURE_DEPENDS "${root}/cpp/bindings/*.cpp")
add_library(_core MODULE ${bindings})
set_target_properties(_core PROPERTIES
  PREFIX "" SUFFIX "${MODULE_SUFFIX}" LIBRARY_OUTPUT_DIRECTORY package/shrinkpath
  CXX_VISIBILITY_PRESET hidden UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 5)
shrinkpath_own_target(_core)
target_include_directories(_core SYSTEM PRIVATE ${PYBIND11_INCLUDE} ${PYTHON_INCLUDE})
target_link_libraries(_core PRIVATE shrinkpath::compiled ${PYTHON_LIBRARY})
target_compile_definitions(_core PRIVATE SHRINKPATH_VERSION="${version}")
