cmake_minimum_required(VERSION 3.22)
project(driftzip_example CXX)

find_package(driftzip 1 REQUIRED)
add_executable(round_trip round_trip.cpp)
target_link_libraries(round_trip PRIVATE driftzip::driftzip)
