cmake_minimum_required(VERSION 3.20...4.0)
project(shrinkpath_examples LANGUAGES CXX)

find_package(shrinkpath 0.1 REQUIRED)

set(LIBRARY shrinkpath::shrinkpath CACHE STRING "shrinkpath::shrinkpath or shrinkpath::compiled")
add_executable(tour tour.cpp)
target_link_libraries(tour PRIVATE ${LIBRARY})

# It calls most of the library, so it is built only where that is compiled once.
if(LIBRARY STREQUAL "shrinkpath::compiled")
  add_executable(models models.cpp)
  target_link_libraries(models PRIVATE ${LIBRARY})
endif()
