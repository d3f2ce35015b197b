find_package(CLI11 REQUIRED)
find_package(ZLIB REQUIRED)

file(GLOB lab_sources CONFIGURE_DEPENDS *.cpp)
list(FILTER lab_sources EXCLUDE REGEX "/main\\.cpp$")
add_library(driftzip_experiments STATIC ${lab_sources})
target_include_directories(driftzip_experiments PUBLIC .)
target_link_libraries(driftzip_experiments PUBLIC driftzip_core PRIVATE ZLIB::ZLIB)
set_source_files_properties(reproduce.cpp PROPERTIES
  COMPILE_DEFINITIONS DRIFTZIP_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

add_executable(driftzip-lab main.cpp)
target_link_libraries(driftzip-lab PRIVATE driftzip_experiments CLI11::CLI11)
