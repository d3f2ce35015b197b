find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core core.cpp)
target_link_libraries(_core PRIVATE driftzip_core)
set_target_properties(_core PROPERTIES INSTALL_RPATH $ORIGIN/${CMAKE_INSTALL_LIBDIR}/driftzip)
if(NOT DRIFTZIP_ENGINE_DIR)
  set_target_properties(_core PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
endif()
install(TARGETS _core LIBRARY DESTINATION .)
file(GLOB licence ${nanobind_DIR}/../../nanobind-*.dist-info/LICENSE
  ${nanobind_DIR}/../../nanobind-*.dist-info/licenses/LICENSE)
install(FILES ${licence} DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME LICENSE.nanobind)
