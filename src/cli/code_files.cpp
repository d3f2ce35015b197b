// Compresses, decompresses or tests each input. A large one is streamed. Small ones wait in a
// batch, so that they share the engine's steps; outputs still come in the order of the inputs.
#include <fmt/core.h>

#include <chrono>
#include <memory>
#include <optional>
#include <utility>

#include "cli/commands.hpp"
#include "cli/compressed_files.hpp"
#include "cli/job_files.hpp"
#include "cli/job_messages.hpp"
#include "cli/pass_through.hpp"
#include "cli/resumed_job.hpp"
#include "cli/work_size.hpp"
#include "driftzip/archive.hpp"
#include "driftzip/driftzip.hpp"
#include "platform/process.hpp"

namespace driftzip::cli {
namespace {

constexpr std::uint64_t kSmallFile = 1 << 16;
constexpr std::size_t kMostInBatch = 64;

using Jobs = std::vector<std::unique_ptr<Job>>;

/// A small archive of zstd blocks can hold gigabytes, so decoding one in memory needs a look first.
bool decodes_small(std::string_view archive, const Options& options) {
  if (options.message) return !options.lines;
  Scanner scanner(options);
  std::uint64_t size = 0;
  try {
    scanner.feed(archive);
    scanner.close();
    while (const std::optional<BlockInfo> block = scanner.next()) size += block->original_bytes;
  } catch (const Error&) {
    return false;  // Decoding will report it.
  }
  return size <= 16 * kSmallFile;
}

class FileCoder {
 public:
  FileCoder(const Arguments& arguments, Context& context, FileGuard& guard, Console& console)
      : arguments_(arguments),
        console_(console),
        compressing_(arguments.mode == Mode::kCompress),
        context_(context),
        files_(arguments, guard, console) {}

  void run(const std::vector<std::string>& names) {
    for (const std::string& name : names) {
      attempt(console_, shown_name(name), [&] { take(files_.open(name), names.size() > 1); });
    }
    run_batch();
    files_.commit_joined();
    report_decoding(context_.statistics(), console_);
  }

 private:
  void take(std::unique_ptr<Job> job, bool several) {
    if (arguments_.resume) {
      if (job->input.is_regular()) job->head = job->input.read_at(0, kLongestMagic);
      run_resumed(arguments_, context_, *job, files_, console_);
      if (job->output) report_job(arguments_, *job, job->input.size(), console_);
      return files_.remove_source(*job);
    }
    if (several && job->input.is_regular() && job->input.size() <= kSmallFile) JobFiles::park(*job);
    if (job->bytes) job->head = job->bytes->substr(0, kLongestMagic);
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

  /// A regular file never makes its reader wait, so its archive does not depend on the clock.
  [[nodiscard]] bool flushes(const Job& job) const {
    return compressing_ && arguments_.flush_seconds && !job.input.is_regular();
  }

  /// `coder` is the stream, or stands in front of it.
  template <class Coder>
  void feed(Job& job, Coder& coder, Stream& stream) {
    using Clock = std::chrono::steady_clock;
    if (job.bytes) coder.write(*job.bytes);
    std::optional<Clock::time_point> oldest_unflushed;
    while (!job.bytes && !stream.satisfied()) {
      std::chrono::duration<double> patience = Input::kForEver;
      if (oldest_unflushed) {
        patience = std::chrono::duration<double>(*arguments_.flush_seconds) -
                   (Clock::now() - *oldest_unflushed);
      }
      const auto piece = patience.count() > 0 ? job.input.read(patience) : std::nullopt;
      if (!piece) {
        stream.flush();
        job.output->publish();
        oldest_unflushed.reset();
        continue;
      }
      if (piece->empty()) break;
      if (flushes(job) && !oldest_unflushed) oldest_unflushed = Clock::now();
      job.head += piece->substr(0, kLongestMagic - job.head.size());
      coder.write(*piece);
    }
    coder.finish();
  }

  void run_streamed(Job& job) {
    files_.reopen(job);
    const Options& options = arguments_.options;
    console_.begin(job.name(), job.bytes ? job.input.size()
                                         : progress_total(job.input, options, options.range));
    const Stream::Sink sink = [&](std::string_view bytes) { write(job, bytes); };
    Stream stream(context_,
                  compressing_ ? Stream::Direction::kCompress : Stream::Direction::kDecompress,
                  sink);
    std::optional<GracefulStop> graceful_stop;
    if (flushes(job)) graceful_stop.emplace();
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
    if (compressing_ && !job.bytes) job.change = job.input.change_since_read();
    // A joined output would otherwise go with the process, which the signal is about to end.
    if (GracefulStop::requested()) job.output->publish();
    finish(job);
  }

  std::vector<Outcome> code_together(const Jobs& jobs) {
    std::vector<std::string_view> inputs;
    std::uint64_t total = 0;
    for (const auto& job : jobs) total += inputs.emplace_back(job->bytes.value()).size();
    console_.begin(jobs.size() == 1 ? jobs[0]->name() : fmt::format("{} files", jobs.size()),
                   total);
    try {
      return compressing_ ? context_.compress_each(inputs) : context_.decompress_each(inputs);
    } catch (const std::exception& error) {
      check_interrupted();
      // The library keeps each input's own failure apart, so this one is common to all.
      return {jobs.size(), Outcome{.error = Error(ErrorCode::kEngine, error.what())}};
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
    if (went_on || is_only_trailing_data(error)) {
      // The output is all that can be had. The source stays, as only that holds the rest.
      files_.commit(job);
      throw Error(error);
    }
    if (job.output && job.output->is_published()) {
      throw_noting_what_is_left(console_, job.name(), error,
                                fmt::format("What was flushed is in {}, which has no end; -d "
                                            "--recover reads it",
                                            job.output->name()));
    }
    if (compressing_) throw Error(error);
    throw Error(error.code(), decoding_failure(arguments_, job, error, sound_bytes));
  }

  void finish(Job& job) {
    files_.commit(job);
    report_job(arguments_, job, job.input.bytes_read(), console_);
    files_.remove_source(job);
  }

  const Arguments& arguments_;
  Console& console_;
  bool compressing_;
  Context& context_;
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
  Context context(std::move(options));  // Wrong options show before any file is touched.
  warn_of_risks(arguments, console);
  const std::vector<std::string> names = input_names(arguments, console);
  guard.note_inputs(names);
  FileCoder(arguments, context, guard, console).run(names);
}

}  // namespace driftzip::cli
