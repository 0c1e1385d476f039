cmake_minimum_required(VERSION 3.20...4.0)
project(shrinkpath VERSION 0.3.0 LANGUAGES CXX)

option(SHRINKPATH_BUILD_TESTS "Build the C++ tests" OFF)
option(SHRINKPATH_WARNINGS_AS_ERRORS "Fail on a warning in the module or the tests" OFF)

# The headers. Eigen and threads are chosen by the same code here and in an installed copy.
add_library(shrinkpath INTERFACE)
add_library(shrinkpath::shrinkpath ALIAS shrinkpath)
include(cpp/cmake/shrinkpathSetup.cmake)
shrinkpath_set_up(shrinkpath "${PROJECT_SOURCE_DIR}/cpp/include" "${PROJECT_SOURCE_DIR}/extern/eigen")
shrinkpath_add_compiled("${PROJECT_SOURCE_DIR}/cpp/include")

function(shrinkpath_own_target target)
  # Or Eigen would open teams of its own inside ours.
  target_compile_definitions(${target} PRIVATE EIGEN_DONT_PARALLELIZE)
  if(MSVC)
    target_compile_options(${target} PRIVATE /bigobj)
    # A wheel may bundle an old msvcp140.dll, with which the newer std::mutex crashes.
    target_compile_definitions(${target} PRIVATE _DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR)
  elseif(SHRINKPATH_WARNINGS_AS_ERRORS)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Werror)
  endif()
endfunction()

if(SKBUILD OR SHRINKPATH_BUILD_TESTS)
  shrinkpath_own_target(shrinkpath_compiled)
endif()

# A wheel carries the headers inside the package, which is then a prefix like any other.
if(SKBUILD)
  set(prefix shrinkpath/)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${bindings})
  # Parsing pybind11 and Eigen is most of each file's cost.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 5)
  shrinkpath_own_target(_core)
  target_link_libraries(_core PRIVATE shrinkpath::compiled)
  target_compile_definitions(_core PRIVATE SHRINKPATH_VERSION="${PROJECT_VERSION}")
  install(TARGETS _core LIBRARY DESTINATION shrinkpath)
endif()

include(CMakePackageConfigHelpers)
write_basic_package_version_file(shrinkpathConfigVersion.cmake
  COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(DIRECTORY cpp/include/shrinkpath DESTINATION ${prefix}include)
install(DIRECTORY extern/eigen DESTINATION ${prefix}include/shrinkpath/extern)
install(FILES
  cpp/cmake/shrinkpathConfig.cmake
  cpp/cmake/shrinkpathSetup.cmake
  "${PROJECT_BINARY_DIR}/shrinkpathConfigVersion.cmake"
  DESTINATION ${prefix}share/cmake/shrinkpath)

if(SHRINKPATH_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
