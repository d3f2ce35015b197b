#pragma once

#include <optional>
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
  kLongHelp,
  kVersion
};

inline constexpr std::string_view kSuffix = ".drz";

/// A file that holds the names of inputs.
struct NameList {
  std::string file;
  char separator = '\n';
};

struct Arguments {
  Mode mode = Mode::kCompress;
  Options options;
  std::vector<std::string> files;
  std::string output;  ///< Empty unless -o is given.
  std::vector<NameList> name_lists;
  std::string output_folder;  ///< Empty to write each output beside its input.
  bool mirror = false;        ///< Whether the inputs' folders are repeated in `output_folder`.
  std::string suffix{kSuffix};
  std::string prime_file;
  bool to_stdout = false;
  bool force = false;
  bool recursive = false;
  bool exclude_compressed = false;
  bool remove_source = false;
  bool resume = false;
  bool has_range = false;  ///< Even one of all the bytes.
  std::optional<double> flush_seconds;
  bool json = false;
  int verbosity = 0;                  ///< Below 0, errors only.
  std::optional<bool> progress;       ///< Unset: a bar on a terminal, unless quiet.
  std::optional<bool> pass_through;   ///< Unset: with -f, when writing to standard output.
  std::vector<std::string> warnings;  ///< About the command line itself.

  /// Whether the command line can stand for more than one input.
  [[nodiscard]] bool several_inputs() const {
    return files.size() > 1 || recursive || !name_lists.empty();
  }
};

/// Throws kInvalidOption.
Arguments parse_arguments(int argc, char* const* argv);

/// The common flags, on one screen.
std::string_view help_text();
/// Every flag that the parser knows.
std::string long_help_text();

}  // namespace driftzip::cli
