find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

set(models ${PROJECT_BINARY_DIR}/test-models)
add_custom_command(OUTPUT ${models}/tiny.gguf
  COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/support/tiny_model.py ${models}
  DEPENDS support/tiny_model.py texts/ferry.txt)
add_custom_command(OUTPUT ${models}/llama-grouped.gguf
  COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/support/llama_models.py ${models}
  DEPENDS support/llama_models.py support/tiny_model.py texts/ferry.txt)
add_custom_target(test_models ALL DEPENDS ${models}/tiny.gguf ${models}/llama-grouped.gguf)

add_executable(dump_logits support/dump_logits.cpp)
target_link_libraries(dump_logits PRIVATE driftzip_core)
add_executable(dump_transforms support/dump_transforms.cpp)
target_link_libraries(dump_transforms PRIVATE driftzip_core)
add_executable(dump_context_model support/dump_context_model.cpp)
target_link_libraries(dump_context_model PRIVATE driftzip_core)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *_test.cpp)
add_executable(unit_tests ${test_sources})
add_dependencies(unit_tests test_models)
target_include_directories(unit_tests PRIVATE .)
target_link_libraries(unit_tests PRIVATE driftzip_experiments driftzip_engine GTest::gtest_main rapidcheck)
target_compile_definitions(unit_tests PRIVATE
  TEST_MODELS="${models}" TEST_TEXTS="${CMAKE_CURRENT_SOURCE_DIR}/texts")
# Tests spend their time in the product, and compile twice as fast like this.
target_compile_options(unit_tests PRIVATE -O1)

# Never built. It gives the lint the flags of the one fuzz target that needs the tests' support.
add_library(fuzz_flags OBJECT EXCLUDE_FROM_ALL fuzz/block_decoder.cpp)
target_include_directories(fuzz_flags PRIVATE .)
target_link_libraries(fuzz_flags PRIVATE driftzip_experiments)
target_compile_definitions(fuzz_flags PRIVATE TEST_MODELS="" TEST_TEXTS="")

# In shards, which CTest runs side by side.
foreach(shard RANGE 3)
  add_test(NAME unit_tests_${shard} COMMAND unit_tests --gtest_brief=1)
  set(variables RC_PARAMS=seed=1 GTEST_TOTAL_SHARDS=4 GTEST_SHARD_INDEX=${shard}
    DRIFTZIP_CACHE=${PROJECT_BINARY_DIR}/test-cache/${shard})
  set_tests_properties(unit_tests_${shard} PROPERTIES ENVIRONMENT "${variables}")
endforeach()
