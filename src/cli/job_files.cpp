#include "cli/job_files.hpp"

#include "cli/output_names.hpp"
#include "cli/verify.hpp"
#include "driftzip/error.hpp"
#include "driftzip/verify.hpp"

namespace driftzip::cli {

JobFiles::JobFiles(const Arguments& arguments, FileGuard& guard, Console& console)
    : arguments_(arguments), guard_(guard), console_(console) {
  if (arguments.output.empty() || arguments.output == "-" || !arguments.several_inputs()) return;
  if (guard.is_input(arguments.output)) {
    throw Error(ErrorCode::kIo, "the output is one of the inputs; write to another file");
  }
  joined_ = std::make_shared<Output>(arguments.output, true, arguments.force, nullptr);
}

std::unique_ptr<Job> JobFiles::open(const std::string& name) {
  const bool testing = arguments_.mode == Mode::kTest;
  const bool derived =
      !testing && !arguments_.to_stdout && arguments_.output.empty() && name != "-";
  auto job = std::make_unique<Job>(name, derived && !arguments_.force);
  if (derived) job->output_name = prepare_output_name(name, arguments_);
  if (const std::string& output = derived ? job->output_name : arguments_.output;
      is_finished(*job, output)) {
    job->finished_name = output;
    guard_.note_output(output);
    return job;
  }
  if (!testing) open_output(*job);
  if (arguments_.resume && !job->output->is_file()) {
    throw Error(ErrorCode::kIo, "--resume needs a regular file to write to; give one with -o");
  }
  const bool on_terminal =
      arguments_.mode == Mode::kCompress ? job->output->is_terminal() : job->input.is_terminal();
  const bool as_text = arguments_.options.base64 || arguments_.options.lines;
  if (on_terminal && !arguments_.force && !as_text) {
    throw Error(ErrorCode::kIo,
                "compressed data does not belong on a terminal; name a file, redirect, use "
                "--base64, or see --help");
  }
  return job;
}

bool JobFiles::is_finished(const Job& job, const std::string& output_name) const {
  const std::optional<FileId> id = file_id(output_name);
  if (!arguments_.resume || arguments_.force || !job.input.is_regular() || !id ||
      id == job.input.id() || guard_.is_output(output_name)) {
    return false;
  }
  const Input output(output_name, false);
  const ByteSource from = job.input.at_any_offset();
  const ByteSource to = output.at_any_offset();
  return arguments_.mode == Mode::kCompress ? archive_holds(to, from, arguments_.options)
                                            : archive_holds(from, to, arguments_.options);
}

void JobFiles::open_output(Job& job) {
  if (!job.output_name.empty()) {
    guard_.check_output(job.output_name, job.input);
    job.output = std::make_shared<Output>(job.output_name, false, arguments_.force, &job.input);
  } else if (joined_) {
    job.output = joined_;
  } else {
    const std::string name = arguments_.output.empty() ? "-" : arguments_.output;
    job.output = std::make_shared<Output>(name, true, arguments_.force, &job.input);
  }
}

void JobFiles::park(Job& job) {
  job.bytes = job.input.read_all();
  job.input.close();
  if (!job.output_name.empty()) job.output.reset();
}

void JobFiles::reopen(Job& job) {
  if (!job.output_name.empty()) open_output(job);
}

void JobFiles::commit(Job& job) {
  if (!job.output || job.output == joined_) return;
  const bool replaces = job.output->is_file() && guard_.is_output(job.output->name());
  const bool named_file = job.input.is_regular() && !job.input.is_stdin();
  job.output->commit(named_file ? &job.input.status() : nullptr);
  if (replaces)
    console_.warn(job.name(), "replaced " + job.output->name() + ", which this run wrote");
  if (job.output->is_file()) guard_.note_output(job.output->name());
}

void JobFiles::remove_source(const Job& job) {
  const std::string output_name = job.output ? job.output->name() : job.finished_name;
  if (!arguments_.remove_source || output_name.empty() || job.input.is_stdin()) return;
  if (job.output && !job.output->is_file())
    return console_.warn(job.name(), "kept, as the output is no file");
  if (arguments_.options.recover)
    return console_.warn(job.name(), "kept, as --recover never deletes");
  if (joined_) return console_.warn(job.name(), "kept, as a joined output holds no names");
  if (job.copied) return console_.warn(job.name(), "kept, as it is no archive and was only copied");
  guard_.check_removal(job.input);
  if (job.input.is_regular() && arguments_.mode == Mode::kCompress) {
    verify_copy_of(arguments_.options, output_name, job.input.name(), console_);
  } else if (job.input.is_regular()) {
    verify_nothing_else_in(job.input.name(), arguments_.options);
  }
  job.input.remove();
}

void JobFiles::commit_joined() {
  if (!joined_) return;
  const bool incomplete = console_.failed() && joined_->is_file();
  const Options& options = arguments_.options;
  const bool wanted_anyway =
      (options.recover || (options.lines && arguments_.mode != Mode::kCompress)) &&
      joined_->bytes_written() > 0;
  if (incomplete && !joined_->is_published() && !wanted_anyway) {
    return console_.error(joined_->name(), "not written, as an input failed");
  }
  joined_->commit();
  if (incomplete) console_.error(joined_->name(), "written, but it lacks what failed above");
}

}  // namespace driftzip::cli
