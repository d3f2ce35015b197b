#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "platform/input.hpp"
#include "platform/output.hpp"

namespace driftzip::cli {

/// One input on its way to its output.
struct Job {
  Job(const std::string& name, bool cautious) : input(name, cautious) {}

  [[nodiscard]] std::string name() const { return shown_name(input.name()); }

  Input input;
  std::string output_name;           ///< Empty unless it is derived from the input's.
  std::shared_ptr<Output> output;    ///< Null under -t, and while a job waits for its batch.
  std::optional<std::string> bytes;  ///< A small file's, which is read whole.
  /// Under --resume, the output that an earlier run finished. `output` is then null.
  std::string finished_name;
  std::uint64_t produced = 0;
  std::string head;  ///< The input's first bytes, which may show what kind of file it is.
  FileChange change = FileChange::kNone;  ///< Of the input, while it was compressed.
  bool copied = false;                    ///< It was no archive, and was passed through.
};

}  // namespace driftzip::cli
