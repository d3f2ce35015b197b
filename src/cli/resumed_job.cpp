#include "cli/resumed_job.hpp"

#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/work_size.hpp"
#include "driftzip/archive.hpp"
#include "driftzip/resume.hpp"

namespace driftzip::cli {
namespace {

void code_the_rest(const Arguments& arguments, const Job& job, Resumption& resumption,
                   Console& console) {
  const bool compressing = arguments.mode == Mode::kCompress;
  const Resumption::Kept kept = resumption.kept();
  if (kept.original_bytes > 0)
    console.detail(job.name(), fmt::format("resuming after {} bytes", kept.original_bytes));
  if (kept.whole) return;
  const Range rest{.start = kept.original_bytes};
  console.begin(job.name(), compressing ? job.input.size() - std::min(job.input.size(), rest.start)
                                        : progress_total(job.input, arguments.options, rest));
  resumption.run();
}

void commit(const Arguments& arguments, Job& job, JobFiles& files, Resumption& resumption) {
  const bool as_text = arguments.mode == Mode::kCompress && arguments.options.base64;
  resumption.copy_to([&](std::string_view piece) { job.output->write(piece); },
                     as_text ? Resumption::Form::kBase64 : Resumption::Form::kAsItIs);
  job.produced = job.output->bytes_written();
  files.commit(job);
  resumption.discard();
}

}  // namespace

void run_resumed(const Arguments& arguments, Context& context, Job& job, JobFiles& files,
                 Console& console) {
  const Stream::Direction direction = arguments.mode == Mode::kCompress
                                          ? Stream::Direction::kCompress
                                          : Stream::Direction::kDecompress;
  const ByteSource source = job.input.at_any_offset("resumed");
  if (!job.output) {
    console.warn(job.name(), "skipped, as " + job.finished_name + " is finished");
    // A run can die between naming its output and deleting the partial file.
    if (file_id(partial_name(job.finished_name)))
      Resumption(context, direction, source, job.finished_name).discard();
    return;
  }
  Resumption resumption(context, direction, source, job.output->name());
  try {
    try {
      code_the_rest(arguments, job, resumption, console);
    } catch (const Error& error) {
      if (is_only_trailing_data(error)) commit(arguments, job, files, resumption);
      throw;
    }
    if (arguments.mode == Mode::kCompress && job.input.modified())
      job.change = resumption.change_of_source();
    commit(arguments, job, files, resumption);
  } catch (const Error& error) {
    if (resumption.size() == 0) throw;
    throw_noting_what_is_left(console, job.name(), error,
                              fmt::format("The finished groups are in {}, and the same command "
                                          "goes on from there",
                                          resumption.file_name()));
  }
}

}  // namespace driftzip::cli
