/* The version of these headers, for C and C++. driftzip_version() gives the library's.
 *
 * A C program runs with the library of any later release. A C++ program shares the layout of
 * structs with the library, so all that has a layout lives in an inline namespace, `abi3`, whose
 * name is part of each symbol. A release that changes a layout takes a new name. A program built
 * against other headers then fails to load, and must be compiled again. */
#ifndef DRIFTZIP_VERSION_H
#define DRIFTZIP_VERSION_H

#define DRIFTZIP_VERSION_MAJOR 2
#define DRIFTZIP_VERSION_MINOR 0
#define DRIFTZIP_VERSION_PATCH 0
#define DRIFTZIP_VERSION_STRING "2.0.0"
/* For comparisons: 3.1.4 is 30104. */
#define DRIFTZIP_VERSION_NUMBER \
  (DRIFTZIP_VERSION_MAJOR * 10000 + DRIFTZIP_VERSION_MINOR * 100 + DRIFTZIP_VERSION_PATCH)

/* The number in the name of the C++ interface's inline namespace. */
#define DRIFTZIP_CXX_ABI 3

#endif
