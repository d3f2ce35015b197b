# Installs the program with its own copy of the engine. A wheel gets the same, without the C library.

set(engine_destination ${CMAKE_INSTALL_LIBDIR}/driftzip)
if(DRIFTZIP_ENGINE_DIR)
  file(GLOB libraries ${DRIFTZIP_ENGINE_DIR}/lib/lib*.so*)
  foreach(library IN LISTS libraries)
    # A wheel cannot hold links, so each library goes once, under the name that the loader asks for.
    get_filename_component(name ${library} NAME)
    if(name MATCHES "\\.so\\.[0-9]+$" OR (name MATCHES "\\.so$" AND NOT IS_SYMLINK ${library}))
      file(REAL_PATH ${library} file)
      install(FILES ${file} DESTINATION ${engine_destination} RENAME ${name})
    endif()
  endforeach()
  install(FILES ${DRIFTZIP_ENGINE_DIR}/LICENSE
    DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME LICENSE.llama.cpp)
  file(RELATIVE_PATH to_engine /${CMAKE_INSTALL_BINDIR} /${engine_destination})
  set_target_properties(driftzip_cli PROPERTIES INSTALL_RPATH $ORIGIN/${to_engine})
  set_target_properties(driftzip PROPERTIES INSTALL_RPATH $ORIGIN/driftzip)
else()
  set_target_properties(driftzip_cli driftzip PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
endif()
install(TARGETS driftzip_cli)
# The notices of what is compiled into the program: the code pages, and libraries' inline code.
install(FILES src/text/code_pages.LICENSE
  DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME LICENSE.whatwg-encoding)
foreach(package libfmt-dev libhwy-dev nlohmann-json3-dev)
  install(FILES /usr/share/doc/${package}/copyright
    DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME LICENSE.${package} OPTIONAL)
endforeach()
if(SKBUILD)
  return()
endif()

# To Ninja, the target name `driftzip` means the program's file and not the library.
add_custom_target(installable)
add_dependencies(installable driftzip_cli driftzip)

# Under this name the program acts as `driftzip -dcf`.
file(MAKE_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
file(CREATE_LINK driftzip ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/drzcat SYMBOLIC)
install(FILES ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/drzcat TYPE BIN)
file(WRITE ${PROJECT_BINARY_DIR}/drzcat.1 ".so man1/driftzip.1\n")

install(TARGETS driftzip EXPORT driftzip)
install(DIRECTORY include/driftzip TYPE INCLUDE)
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)
install(FILES share/driftzip.1 ${PROJECT_BINARY_DIR}/drzcat.1
  DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES share/driftzip.bash
  DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME driftzip)
install(FILES share/_driftzip DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions)
install(FILES share/driftzip.fish DESTINATION ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d)

include(CMakePackageConfigHelpers)
set(package_destination ${CMAKE_INSTALL_LIBDIR}/cmake/driftzip)
install(EXPORT driftzip NAMESPACE driftzip:: FILE driftzipConfig.cmake
  DESTINATION ${package_destination})
write_basic_package_version_file(driftzipConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/driftzipConfigVersion.cmake DESTINATION ${package_destination})

file(RELATIVE_PATH to_include /${CMAKE_INSTALL_LIBDIR}/pkgconfig /${CMAKE_INSTALL_INCLUDEDIR})
configure_file(cmake/driftzip.pc.in driftzip.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/driftzip.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The driftzip authors")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION utils)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
include(CPack)
