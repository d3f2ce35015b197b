#include "cli/resumed_job.hpp"

#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/work_size.hpp"
#include "codec/coding_stream.hpp"
#include "codec/resumption.hpp"

namespace driftzip::cli {
namespace {

void code_the_rest(Runtime& runtime, Stream::Direction direction, const Job& job,
                   Resumption& resumption, Console& console) {
  const bool compressing = direction == Stream::Direction::kCompress;
  const Agreement& kept = resumption.kept();
  if (kept.original_bytes > 0)
    console.detail(job.name(), fmt::format("resuming after {} bytes", kept.original_bytes));
  if (kept.whole) return;
  const Range rest{.start = kept.original_bytes};
  console.begin(job.name(), compressing ? job.input.size() - std::min(job.input.size(), rest.start)
                                        : bytes_to_decode(job.input, runtime.options, rest));
  CodingStream stream(
      runtime, direction, [&](std::string_view bytes) { resumption.append(bytes); }, rest,
      kept.place);
  for_each_piece_from(job.input, compressing ? rest.start : 0,
                      [&](std::string_view piece) { stream.write(piece); });
  stream.finish();
}

void commit(const Arguments& arguments, Job& job, JobFiles& files, Resumption& resumption) {
  const bool as_text = arguments.mode == Mode::kCompress && arguments.options.base64;
  Base64Encoder base64;
  resumption.copy_to([&](std::string_view piece) {
    job.output->write(as_text ? std::string_view(base64.feed(piece)) : piece);
  });
  job.output->write(base64.finish());
  job.produced = job.output->bytes_written();
  files.commit(job);
  resumption.discard();
}

}  // namespace

void run_resumed(const Arguments& arguments, Runtime& runtime, Job& job, JobFiles& files,
                 Console& console) {
  const Stream::Direction direction = arguments.mode == Mode::kCompress
                                          ? Stream::Direction::kCompress
                                          : Stream::Direction::kDecompress;
  if (!job.output) {
    console.warn(job.name(), "skipped, as " + job.finished_name + " is finished");
    // A run can die between naming its output and deleting the partial file.
    if (file_id(partial_name(job.finished_name)))
      Resumption(runtime, direction, job.input, job.finished_name).discard();
    return;
  }
  Resumption resumption(runtime, direction, job.input, job.output->name());
  try {
    try {
      code_the_rest(runtime, direction, job, resumption, console);
    } catch (const Error& error) {
      if (is_trailing_data(error)) commit(arguments, job, files, resumption);
      throw;
    }
    if (arguments.mode == Mode::kCompress) job.change = resumption.change_of(job.input);
    commit(arguments, job, files, resumption);
  } catch (const Error& error) {
    if (resumption.file().size() == 0) throw;
    throw_noting_what_is_left(console, job.name(), error,
                              fmt::format("The finished groups are in {}, and the same command "
                                          "goes on from there",
                                          resumption.file().name()));
  }
}

}  // namespace driftzip::cli
