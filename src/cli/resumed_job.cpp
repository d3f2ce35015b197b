#include "cli/resumed_job.hpp"

#include <fmt/core.h>

#include "cli/work_size.hpp"
#include "codec/coding_stream.hpp"
#include "codec/resumption.hpp"

namespace driftzip::cli {
namespace {

constexpr std::size_t kPiece = std::size_t{1} << 16;

void code_the_rest(Runtime& runtime, Stream::Direction direction, const Job& job,
                   Resumption& resumption, Console& console) {
  const bool compressing = direction == Stream::Direction::kCompress;
  const Agreement& kept = resumption.kept();
  if (kept.original_bytes > 0)
    console.detail(job.name(), fmt::format("resuming after {} bytes", kept.original_bytes));
  if (kept.whole) return;
  const Range rest{.start = kept.original_bytes};
  console.begin(job.name(), compressing ? job.input.size() - rest.start
                                        : bytes_to_decode(job.input, runtime.options, rest));
  CodingStream stream(
      runtime, direction, [&](std::string_view bytes) { resumption.append(bytes); }, rest,
      kept.place);
  for (std::uint64_t at = compressing ? rest.start : 0; at < job.input.size(); at += kPiece)
    stream.write(job.input.read_at(at, std::min<std::uint64_t>(kPiece, job.input.size() - at)));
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
    if (file_id(job.finished_name + std::string(kPartialSuffix)))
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
    commit(arguments, job, files, resumption);
  } catch (const Error& error) {
    if (resumption.file().size() == 0) throw;
    throw Error(error.code(), fmt::format("{}. The finished groups are in {}, and the same command "
                                          "goes on from there",
                                          error.what(), resumption.file().name()));
  }
}

}  // namespace driftzip::cli
