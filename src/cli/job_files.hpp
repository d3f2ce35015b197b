// The two ends of a job: opening its files, and then naming the output and deleting the source.
#pragma once

#include <memory>
#include <string>

#include "cli/arguments.hpp"
#include "cli/console.hpp"
#include "cli/file_guard.hpp"
#include "cli/job.hpp"

namespace driftzip::cli {

class JobFiles {
 public:
  /// Opens the output now, if -o joins several inputs in it.
  JobFiles(const Arguments& arguments, FileGuard& guard, Console& console);

  /// Opens both files, so that a refusal comes before a long run of the model.
  [[nodiscard]] std::unique_ptr<Job> open(const std::string& name);

  /// Reads the input whole, and closes both files. Any number of jobs can then wait together.
  static void park(Job& job);
  /// Checks and opens the output anew, as other jobs may have ended since `open`.
  void reopen(Job& job);

  /// Puts the output on disk under its name.
  void commit(Job& job);
  /// Under --rm, deletes the source of a committed job, or throws why it stays.
  void remove_source(const Job& job);
  /// Names the joined output, unless an input is missing from it. A flush may have named it
  /// already, and a recovery keeps whatever it got.
  void commit_joined();

 private:
  void open_output(Job& job);
  [[nodiscard]] bool is_finished(const Job& job, const std::string& output_name) const;

  const Arguments& arguments_;
  FileGuard& guard_;
  Console& console_;
  std::shared_ptr<Output> joined_;
};

}  // namespace driftzip::cli
