// Which files a run must neither delete nor overwrite. Files are known by device and inode, so
// every name of one counts: a link, a hard link, another spelling, a redirection.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "cli/arguments.hpp"
#include "platform/input.hpp"

namespace driftzip::cli {

/// Each check throws kIo, with the reason.
class FileGuard {
 public:
  /// The arguments must outlive the guard.
  explicit FileGuard(const Arguments& arguments) : arguments_(arguments) {}

  void note_prime(const Input& prime);
  void note_inputs(const std::vector<std::string>& names);
  void note_output(const std::string& name);

  [[nodiscard]] bool is_input(const std::string& name) const;
  [[nodiscard]] bool is_output(const std::string& name) const;

  /// Refuses an output that would replace the priming text or a model.
  void check_not_needed(const std::string& output_name);
  /// The same. Under --rm it also refuses to replace another input, or an output of this run,
  /// either of which may be the only copy.
  void check_output(const std::string& output_name, const Input& source);
  /// Refuses to delete what decoding needs, or what this run wrote.
  void check_removal(const Input& source);

 private:
  /// "the priming text" or the like, or nothing if decoding does not need the file.
  std::string_view need_for(const std::string& name);

  const Arguments& arguments_;
  std::optional<FileId> prime_;  ///< Unset if the text came from a pipe, or there is none.
  std::optional<std::set<FileId>> models_;  ///< Found when first needed.
  std::set<FileId> inputs_;
  std::set<FileId> outputs_;
};

}  // namespace driftzip::cli
