# The library as WebAssembly. scripts/build-web.sh gives the engine's folder and zstd's source.

# These need only their headers here. The rest of the system's would clash with Emscripten's.
set(headers ${CMAKE_CURRENT_BINARY_DIR}/headers)
file(MAKE_DIRECTORY ${headers})
foreach(name fmt hwy nlohmann)
  unset(place)
  find_path(place ${name} PATHS /usr/include /usr/local/include
    NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH NO_CACHE REQUIRED)
  file(CREATE_LINK ${place}/${name} ${headers}/${name} SYMBOLIC)
endforeach()

# library/stand_ins/ stands in for the files that use libcurl, OpenSSL or the limits of a process.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/*.cpp library/*.cpp)
list(FILTER sources EXCLUDE REGEX "/src/(store/(download|hasher)|platform/(cgroup|machine)).cpp$")
# The command line, and the files of users, which a page does not have.
list(FILTER sources EXCLUDE REGEX
  "/src/(cli/[^/]*|api/(resume|source)|platform/(input|output|partial_file|process)).cpp$")
set(hashes ${DRIFTZIP_ENGINE_DIR}/source/vendor/hash)
set(borrowed ${DRIFTZIP_ZSTD_DIR}/zstd.c ${hashes}/sha256/sha256.c ${hashes}/xxhash/xxhash.c)
set_source_files_properties(${borrowed} PROPERTIES COMPILE_OPTIONS -w)

add_executable(driftzip ${sources} ${borrowed})
target_include_directories(driftzip PRIVATE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src)
target_include_directories(driftzip SYSTEM PRIVATE
  ${headers} ${hashes} ${hashes}/xxhash ${DRIFTZIP_ZSTD_DIR} ${DRIFTZIP_ENGINE_DIR}/include)
target_compile_definitions(driftzip PRIVATE DRIFTZIP_VERSION="${PROJECT_VERSION}"
  $<$<COMPILE_LANGUAGE:CXX>:FMT_HEADER_ONLY HWY_COMPILE_ONLY_STATIC=>)
set_target_properties(driftzip PROPERTIES POSITION_INDEPENDENT_CODE OFF)
target_compile_options(driftzip PRIVATE -fno-math-errno -fopenmp-simd -Qunused-arguments)
foreach(library llama ggml ggml-cpu ggml-base)
  target_link_libraries(driftzip PRIVATE ${DRIFTZIP_ENGINE_DIR}/lib/lib${library}.a)
endforeach()
# Above -O1, the link runs a wasm-opt that does not match this Emscripten.
target_link_options(driftzip PRIVATE -O1 --no-entry -sASSERTIONS=0 -sEXPORT_ES6 -sENVIRONMENT=worker
  -sALLOW_MEMORY_GROWTH -sMAXIMUM_MEMORY=4GB -sSTACK_SIZE=8MB -sALLOW_TABLE_GROWTH
  -sDYNAMIC_EXECUTION=0 -sFORCE_FILESYSTEM -sEXPORTED_FUNCTIONS=_driftzip_answer
  -sEXPORTED_RUNTIME_METHODS=FS,addFunction,ccall)

install(FILES $<TARGET_FILE:driftzip> $<TARGET_FILE_DIR:driftzip>/driftzip.wasm DESTINATION worker)
install(DIRECTORY static/ DESTINATION .)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION licences RENAME driftzip)
install(FILES ${DRIFTZIP_ENGINE_DIR}/LICENSE DESTINATION licences RENAME llama.cpp)
install(FILES ${PROJECT_SOURCE_DIR}/src/text/code_pages.LICENSE
  DESTINATION licences RENAME whatwg-encoding)
install(FILES ${EMSCRIPTEN_ROOT_PATH}/LICENSE DESTINATION licences RENAME emscripten)
install(FILES ${hashes}/xxhash/LICENSE DESTINATION licences RENAME xxhash)
foreach(package libfmt-dev libhwy-dev libzstd-dev nlohmann-json3-dev)
  install(FILES /usr/share/doc/${package}/copyright DESTINATION licences RENAME ${package} OPTIONAL)
endforeach()
