#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "driftzip/options.hpp"

namespace driftzip::cli {

enum class Mode {
  kCompress,
  kDecompress,
  kTest,
  kList,
  kProbe,
  kExplain,
  kModels,
  kPull,
  kHelp,
  kVersion
};

struct Arguments {
  Mode mode = Mode::kCompress;
  Options options;
  std::vector<std::string> files;
  std::string output;  ///< Empty unless -o is given.
  std::string prime_file;
  bool to_stdout = false;
  bool force = false;
  bool recursive = false;
  bool remove_source = false;
  bool json = false;
  int verbosity = 0;  ///< Below 0, errors only.
};

/// Throws kInvalidOption.
Arguments parse_arguments(int argc, const char* const* argv);

std::string_view help_text();

}  // namespace driftzip::cli
