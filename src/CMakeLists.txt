file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
list(FILTER core_sources EXCLUDE REGEX "^cli/")
add_library(driftzip_core STATIC ${core_sources})
target_include_directories(driftzip_core PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_link_libraries(driftzip_core
  PUBLIC PkgConfig::libraries nlohmann_json::nlohmann_json
  PRIVATE driftzip_engine Threads::Threads ${CMAKE_DL_LIBS})
set_source_files_properties(api/api.cpp PROPERTIES
  COMPILE_DEFINITIONS DRIFTZIP_VERSION="${PROJECT_VERSION}")
# Lets the mixer's square roots be single instructions, and marked loops use vectors.
target_compile_options(driftzip_core PRIVATE -fno-math-errno -fopenmp-simd)

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(driftzip_cli ${cli_sources})
set_target_properties(driftzip_cli PROPERTIES OUTPUT_NAME driftzip)
target_link_libraries(driftzip_cli PRIVATE driftzip_core)

# The same objects as a shared library, which exports only the public interfaces.
add_library(driftzip SHARED $<TARGET_OBJECTS:driftzip_core>)
add_library(driftzip::driftzip ALIAS driftzip)
# Programs built against any release run with this one, so the library's name stays.
set_target_properties(driftzip PROPERTIES VERSION 1.${PROJECT_VERSION} SOVERSION 1 LINKER_LANGUAGE CXX)
target_link_libraries(driftzip
  PRIVATE PkgConfig::libraries driftzip_engine Threads::Threads ${CMAKE_DL_LIBS})
target_link_options(driftzip PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_include_directories(driftzip INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(driftzip INTERFACE cxx_std_20)
