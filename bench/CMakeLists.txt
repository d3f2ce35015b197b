find_package(benchmark REQUIRED)

add_executable(bench-coders coders.cpp)
target_include_directories(bench-coders PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(bench-coders PRIVATE driftzip_core benchmark::benchmark)

add_executable(bench-engine engine.cpp limits.cpp)
target_include_directories(bench-engine PRIVATE .)
target_link_libraries(bench-engine PRIVATE driftzip_core)

add_executable(bench-drift drift.cpp)
target_link_libraries(bench-drift PRIVATE driftzip_core)

add_executable(bench-gate gate.cpp)
target_include_directories(bench-gate PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(bench-gate PRIVATE driftzip_core)
