add_custom_target(fuzzers)
foreach(name base64 block_decoder coders context_model frame safetensors salvage transforms)
  add_executable(fuzz_${name} ${name}.cpp)
  target_link_libraries(fuzz_${name} PRIVATE driftzip_core)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzzers fuzz_${name})
  set(runs 2000)
  if(name MATCHES "block_decoder|context_model")
    set(runs 100) # Each runs a model.
  endif()
  add_test(NAME fuzz_${name} COMMAND fuzz_${name} -seed=1 -runs=${runs})
endforeach()

add_dependencies(fuzz_block_decoder test_models)
target_include_directories(fuzz_block_decoder PRIVATE .. ${PROJECT_SOURCE_DIR}/lab)
target_compile_definitions(fuzz_block_decoder PRIVATE
  TEST_MODELS="${PROJECT_BINARY_DIR}/test-models" TEST_TEXTS="${PROJECT_SOURCE_DIR}/tests/texts")
