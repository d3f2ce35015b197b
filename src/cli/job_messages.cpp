#include "cli/job_messages.hpp"

#include <fmt/core.h>

#include <cmath>

#include "cli/compressed_files.hpp"

namespace driftzip::cli {
namespace {

std::string_view recovery_hint(const Options& options, ErrorCode code) {
  if (options.recover || options.bare || options.message) return "";
  if (code == ErrorCode::kDamaged) return ". Any sound groups after it come with --recover";
  if (code != ErrorCode::kTruncated) return "";
  return ". If its writer was killed, --recover gives all that was flushed, by later runs too";
}

void report_compressed_input(const Job& job, std::uint64_t read, Console& console) {
  const std::optional<CompressedKind> kind = compressed_kind_of(job.head);
  if (!kind || 4 * job.produced < 3 * read) return;
  console.warn(job.name(),
               fmt::format("is {}, and so compressed already: little or nothing was gained{}{}{}",
                           kind->name, kind->remedy.empty() ? "" : "; ", kind->remedy,
                           kind->remedy.empty() ? "" : ", and compress that"));
}

void report_change(const Job& job, Console& console) {
  if (job.change == FileChange::kGrown) {
    console.warn(job.name(),
                 "has changed meanwhile: it grew, and the archive lacks what was added last");
  }
  if (job.change != FileChange::kRewritten) return;
  throw Error(ErrorCode::kIo,
              "has changed meanwhile, so the archive that was written may mix old and new bytes; "
              "run again with -f once nothing writes to it");
}

}  // namespace

std::string decoding_failure(const Arguments& arguments, const Job& job, const Error& error,
                             std::uint64_t sound_bytes) {
  std::string text = error.what();
  const std::optional<CompressedKind> kind = compressed_kind_of(job.head);
  if (error.code() == ErrorCode::kNotAnArchive && kind && !kind->remedy.empty()) {
    return fmt::format("not a driftzip (.drz) archive, but {}; {}", kind->name, kind->remedy);
  }
  const bool delivered = job.output && !job.output->is_file();
  const bool whole_is_wanted = !arguments.has_range && !arguments.options.recover;
  if (whole_is_wanted && sound_bytes > 0 && error.code() != ErrorCode::kIo &&
      !(delivered && sound_bytes == job.produced)) {
    text += fmt::format(". Its first {} bytes are sound{}{}", sound_bytes,
                        delivered ? "" : ": -dc writes them",
                        sound_bytes < job.produced ? ", and more that may be out of place" : "");
  }
  return text.append(recovery_hint(arguments.options, error.code()));
}

void report_job(const Arguments& arguments, const Job& job, std::uint64_t read, Console& console) {
  const bool compressing = arguments.mode == Mode::kCompress;
  const std::uint64_t original = compressing ? read : job.produced;
  const std::uint64_t packed = compressing ? job.produced : read;
  const double bits = 8 * static_cast<double>(packed) / std::fmax(1, static_cast<double>(original));
  const bool created = job.output && job.output->is_file();
  console.detail(job.name(),
                 fmt::format("{} -> {} bytes, {:.3f} bits per byte{}", read, job.produced, bits,
                             created ? ", created " + job.output->name() : ""));
  if (compressing) report_compressed_input(job, read, console);
  report_change(job, console);
}

void report_decoding(const Statistics& statistics, Console& console) {
  if (statistics.steps == 0 || statistics.tokens == 0) return;
  const std::string lead =
      std::isinf(statistics.smallest_lead)
          ? ""
          : fmt::format(", smallest lead {:.3f} nats", statistics.smallest_lead);
  console.detail({}, fmt::format("{} tokens in {} steps, {} repairs{}", statistics.tokens,
                                 statistics.steps, statistics.repairs, lead));
}

}  // namespace driftzip::cli
