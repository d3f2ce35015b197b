// Compresses, decompresses or tests each input. A large one is streamed. Small ones wait in a
// batch, so that they share the engine's steps; outputs still come in the order of the inputs.
#include <fmt/core.h>

#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "cli/commands.hpp"
#include "cli/job_files.hpp"
#include "cli/pass_through.hpp"
#include "cli/resumed_job.hpp"
#include "cli/work_size.hpp"
#include "codec/batch.hpp"
#include "codec/coding_stream.hpp"
#include "format/archive_reader.hpp"

namespace driftzip::cli {
namespace {

constexpr std::uint64_t kSmallFile = 1 << 16;
constexpr std::size_t kMostInBatch = 64;

using Jobs = std::vector<std::unique_ptr<Job>>;

/// A small archive of zstd blocks can hold gigabytes, so decoding one in memory needs a look first.
bool decodes_small(std::string_view archive, const Options& options) {
  if (options.message) return !options.lines;
  ArchiveReader reader(framing_of(options), options.base64);
  std::uint64_t size = 0;
  try {
    reader.feed(archive);
    reader.close();
    while (const std::optional<Block> block = reader.next()) size += block->size;
  } catch (const Error&) {
    return false;  // Decoding will report it.
  }
  return size <= 16 * kSmallFile;
}

/// A batch shares one engine, so a lack of memory may be the fault of another input.
bool may_be_anothers_fault(const Outcome& outcome) {
  return outcome.error && (outcome.error->code() == ErrorCode::kEngine ||
                           outcome.error->code() == ErrorCode::kLimit);
}

class FileCoder {
 public:
  FileCoder(const Arguments& arguments, Runtime& runtime, FileGuard& guard, Console& console)
      : arguments_(arguments),
        console_(console),
        compressing_(arguments.mode == Mode::kCompress),
        runtime_(runtime),
        files_(arguments, guard, console) {}

  void run(const std::vector<std::string>& names) {
    for (const std::string& name : names) {
      attempt(console_, shown_name(name), [&] { take(files_.open(name), names.size() > 1); });
    }
    run_batch();
    files_.commit_joined();
    report_decoding();
  }

 private:
  void take(std::unique_ptr<Job> job, bool several) {
    if (arguments_.resume) {
      run_resumed(arguments_, runtime_, *job, files_, console_);
      if (job->output) report(*job, job->input.size());
      return files_.remove_source(*job);
    }
    if (several && job->input.is_regular() && job->input.size() <= kSmallFile) JobFiles::park(*job);
    if (job->bytes && (compressing_ || decodes_small(*job->bytes, arguments_.options))) {
      batch_.push_back(std::move(job));
      if (batch_.size() == kMostInBatch) run_batch();
      return;
    }
    run_batch();
    run_streamed(*job);
  }

  [[nodiscard]] bool passes_through(const Job& job) const {
    return arguments_.mode == Mode::kDecompress && !arguments_.has_range &&
           !arguments_.options.recover &&
           arguments_.pass_through.value_or(arguments_.force && job.output->is_stdout());
  }

  /// `coder` is the stream, or stands in front of it.
  template <class Coder>
  void feed(Job& job, Coder& coder, CodingStream& stream) {
    if (job.bytes) coder.write(*job.bytes);
    for (bool unflushed = false; !job.bytes && !stream.satisfied();) {
      const bool flushes = unflushed && compressing_ && arguments_.flush_seconds;
      const std::optional<std::string_view> piece = job.input.read(
          flushes ? std::chrono::duration<double>(*arguments_.flush_seconds) : Input::kForEver);
      if (piece && piece->empty()) break;
      piece ? coder.write(*piece) : stream.flush();
      if (!piece) job.output->publish();
      unflushed = piece.has_value();
    }
    coder.finish();
  }

  void run_streamed(Job& job) {
    files_.reopen(job);
    const Options& options = arguments_.options;
    console_.begin(job.name(), job.bytes ? job.input.size()
                                         : bytes_to_decode(job.input, options, options.range));
    const Stream::Sink sink = [&](std::string_view bytes) { write(job, bytes); };
    CodingStream stream(
        runtime_, compressing_ ? Stream::Direction::kCompress : Stream::Direction::kDecompress,
        sink, options.range);
    try {
      if (passes_through(job)) {
        PassThrough filter(stream, sink);
        feed(job, filter, stream);
        job.copied = filter.copied();
      } else {
        feed(job, stream, stream);
      }
    } catch (const Error& error) {
      fail(job, error, stream.sound_bytes());
    }
    finish(job);
  }

  /// Nothing, if the batch failed as a whole.
  std::vector<Outcome> code_together(const Jobs& jobs) {
    std::vector<std::string_view> inputs;
    std::uint64_t total = 0;
    for (const auto& job : jobs) total += inputs.emplace_back(job->bytes.value()).size();
    console_.begin(jobs.size() == 1 ? jobs[0]->name() : fmt::format("{} files", jobs.size()),
                   total);
    try {
      return compressing_ ? compress_each(runtime_, inputs) : decompress_each(runtime_, inputs);
    } catch (const Error& error) {
      if (error.code() == ErrorCode::kCancelled) throw;
      return {};
    } catch (const std::exception&) {
      return {};
    }
  }

  void run_batch() {
    Jobs jobs = std::exchange(batch_, {});
    if (jobs.empty()) return;
    const std::vector<Outcome> outcomes = code_together(jobs);
    for (std::size_t i = 0; i < jobs.size(); ++i) {
      // Each job ends here, and closes its output before the next one opens its own.
      const std::unique_ptr<Job> job = std::move(jobs[i]);
      attempt(console_, job->name(), [&] {
        if (outcomes.empty() || may_be_anothers_fault(outcomes[i])) return run_streamed(*job);
        for (const std::string& line : outcomes[i].notices) console_.detail(job->name(), line);
        files_.reopen(*job);
        write(*job, outcomes[i].bytes);
        if (const auto& error = outcomes[i].error) fail(*job, *error, outcomes[i].sound_bytes);
        finish(*job);
      });
    }
  }

  void write(Job& job, std::string_view bytes) {
    if (job.output && !job.output->is_file()) console_.erase_bar();
    if (job.output) job.output->write(bytes);
    job.produced += bytes.size();
  }

  /// Throws the error, with what can be saved.
  [[noreturn]] void fail(Job& job, const Error& error, std::uint64_t sound_bytes) {
    const bool went_on = (arguments_.options.recover || arguments_.options.lines) &&
                         error.code() == ErrorCode::kDamaged && job.produced > 0;
    if (went_on || is_trailing_data(error)) {
      // The output is all that can be had. The source stays, as only that holds the rest.
      files_.commit(job);
      throw Error(error);
    }
    const Options& options = arguments_.options;
    const bool may_recover = error.code() == ErrorCode::kDamaged && !options.recover &&
                             !options.bare && !options.message;
    const std::string hint = may_recover ? ". Any sound groups after it come with --recover" : "";
    const bool delivered = job.output && !job.output->is_file();
    if (compressing_ || arguments_.has_range || arguments_.options.recover || sound_bytes == 0 ||
        error.code() == ErrorCode::kIo || (delivered && sound_bytes == job.produced)) {
      throw Error(error.code(), error.what() + hint);
    }
    throw Error(
        error.code(),
        fmt::format("{}. Its first {} bytes are sound{}{}{}", error.what(), sound_bytes,
                    delivered ? "" : ": -dc writes them",
                    sound_bytes < job.produced ? ", and more that may be out of place" : "", hint));
  }

  void finish(Job& job) {
    files_.commit(job);
    report(job, job.input.bytes_read());
    files_.remove_source(job);
  }

  void report(const Job& job, std::uint64_t read) {
    const std::uint64_t original = compressing_ ? read : job.produced;
    const std::uint64_t packed = compressing_ ? job.produced : read;
    const double bits =
        8 * static_cast<double>(packed) / std::fmax(1, static_cast<double>(original));
    const bool created = job.output && job.output->is_file();
    console_.detail(job.name(),
                    fmt::format("{} -> {} bytes, {:.3f} bits per byte{}", read, job.produced, bits,
                                created ? ", created " + job.output->name() : ""));
  }

  void report_decoding() {
    const Statistics& statistics = runtime_.statistics;
    if (statistics.steps == 0 || statistics.tokens == 0) return;
    const std::string lead =
        std::isinf(statistics.smallest_lead)
            ? ""
            : fmt::format(", smallest lead {:.3f} nats", statistics.smallest_lead);
    console_.detail({}, fmt::format("{} tokens in {} steps, {} repairs{}", statistics.tokens,
                                    statistics.steps, statistics.repairs, lead));
  }

  const Arguments& arguments_;
  Console& console_;
  bool compressing_;
  Runtime& runtime_;
  JobFiles files_;
  Jobs batch_;
};

void warn_of_risks(const Arguments& arguments, Console& console) {
  if (arguments.mode != Mode::kCompress) return;
  if (arguments.options.coder == Coder::kArithmetic) {
    console.warn({},
                 "the arithmetic coder tolerates no drift: use --batch 1 on both sides, on one "
                 "machine, or the archive will not decode");
  }
  if ((arguments.options.bare || arguments.options.message) && arguments.remove_source) {
    console.warn({}, "a message opens only with the options that wrote it; keep a note of them");
  }
}

}  // namespace

void code_files(const Arguments& arguments, FileGuard& guard, Console& console) {
  Options options = arguments.options;
  // A partial archive is binary, and becomes text when it is whole.
  if (arguments.resume && arguments.mode == Mode::kCompress) options.base64 = false;
  Runtime runtime(std::move(options));  // Wrong options show before any file is touched.
  warn_of_risks(arguments, console);
  const std::vector<std::string> names = input_names(arguments, console);
  guard.note_inputs(names);
  FileCoder(arguments, runtime, guard, console).run(names);
}

}  // namespace driftzip::cli
