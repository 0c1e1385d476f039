cmake_minimum_required(VERSION 3.20...4.0)
project(shrinkpath_examples LANGUAGES CXX)

find_package(shrinkpath 0.1 REQUIRED)

add_executable(tour tour.cpp)
target_link_libraries(tour PRIVATE shrinkpath::shrinkpath)
