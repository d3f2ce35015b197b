# Provides the target `driftzip_engine`: an installed llama.cpp that has what driftzip calls, or
# else the pinned one, built once into the user's cache. DRIFTZIP_ENGINE_DIR is set for the latter.

set(DRIFTZIP_ENGINE_DIR "" CACHE PATH "A folder made by scripts/build-engine.sh")
option(DRIFTZIP_SYSTEM_ENGINE "Use an installed llama.cpp if one works" ON)

set(engine_options)
foreach(backend CUDA HIP VULKAN BLAS)
  option(DRIFTZIP_${backend} "Build the engine's ${backend} back end" OFF)
  if(DRIFTZIP_${backend})
    list(APPEND engine_options -DGGML_${backend}=ON)
  endif()
endforeach()

if(DRIFTZIP_SYSTEM_ENGINE AND NOT DRIFTZIP_ENGINE_DIR AND NOT engine_options)
  find_package(llama QUIET CONFIG)
  if(llama_FOUND)
    include(CheckCXXSourceCompiles)
    set(CMAKE_REQUIRED_LIBRARIES llama)
    check_cxx_source_compiles([[
      #include <ggml-cpp.h>
      #include <llama.h>
      int main() {
        llama_context_params params = llama_context_default_params();
        params.flash_attn_type = LLAMA_FLASH_ATTN_TYPE_ENABLED;
        params.kv_unified = true;
        ggml_backend_load_all_from_path(ggml_version());
        return llama_memory_seq_rm(nullptr, 0, 0, 0) + gguf_get_tensor_size(nullptr, 0);
      }]] DRIFTZIP_SYSTEM_ENGINE_WORKS)
    unset(CMAKE_REQUIRED_LIBRARIES)
    if(DRIFTZIP_SYSTEM_ENGINE_WORKS)
      add_library(driftzip_engine INTERFACE)
      target_link_libraries(driftzip_engine INTERFACE llama)
      return()
    endif()
  endif()
endif()

if(NOT DRIFTZIP_ENGINE_DIR)
  # The build folder remembers its engine. Otherwise `sudo make install` would look in root's
  # cache, and build the engine again there.
  set(engine_script ${PROJECT_SOURCE_DIR}/scripts/build-engine.sh)
  file(SHA256 ${engine_script} recipe)
  string(APPEND recipe " ${engine_options}")
  if(NOT recipe STREQUAL DRIFTZIP_BUILT_RECIPE OR NOT EXISTS "${DRIFTZIP_BUILT_ENGINE}"
     OR DEFINED ENV{DRIFTZIP_ENGINE_VARIANTS})
    execute_process(COMMAND bash ${engine_script} pinned ${engine_options}
      OUTPUT_VARIABLE built OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    set(DRIFTZIP_BUILT_ENGINE ${built} CACHE INTERNAL "")
    set(DRIFTZIP_BUILT_RECIPE "${recipe}" CACHE INTERNAL "")
  endif()
  set(DRIFTZIP_ENGINE_DIR ${DRIFTZIP_BUILT_ENGINE})
endif()

add_library(driftzip_engine INTERFACE)
target_include_directories(driftzip_engine SYSTEM INTERFACE ${DRIFTZIP_ENGINE_DIR}/include)
foreach(library llama ggml ggml-base)
  target_link_libraries(driftzip_engine INTERFACE ${DRIFTZIP_ENGINE_DIR}/lib/lib${library}.so)
endforeach()
