# OpenMP runs the long passes. Two of its runtimes in one process crash on macOS, which therefore
# runs every loop on std::thread.
if(APPLE)
  set(_shrinkpath_threads std)
else()
  set(_shrinkpath_threads openmp)
endif()
set(SHRINKPATH_THREADS ${_shrinkpath_threads} CACHE STRING
  "openmp (one thread if the compiler lacks it), std or none")

# Gives an interface target the headers, Eigen and threads. An Eigen3::Eigen that the caller has
# already found is used instead of the vendored copy.
function(shrinkpath_set_up target include_dir eigen_dir)
  target_include_directories(${target} INTERFACE "${include_dir}")
  target_compile_features(${target} INTERFACE cxx_std_17)
  if(TARGET Eigen3::Eigen)
    target_link_libraries(${target} INTERFACE Eigen3::Eigen)
  else()
    target_include_directories(${target} SYSTEM INTERFACE "${eigen_dir}")
  endif()

  find_package(Threads REQUIRED)
  target_link_libraries(${target} INTERFACE Threads::Threads)
  if(SHRINKPATH_THREADS STREQUAL "openmp")
    find_package(OpenMP QUIET COMPONENTS CXX)
    if(OpenMP_CXX_FOUND)
      target_link_libraries(${target} INTERFACE OpenMP::OpenMP_CXX)
    endif()
  elseif(SHRINKPATH_THREADS STREQUAL "std")
    target_compile_definitions(${target} INTERFACE SHRINKPATH_STD_THREADS)
  elseif(NOT SHRINKPATH_THREADS STREQUAL "none")
    message(FATAL_ERROR "SHRINKPATH_THREADS must be openmp, std or none")
  endif()
endfunction()
