// Compresses, decompresses or tests each input. A large one is streamed. Small ones wait in a
// group, so that they share the engine's batches; outputs still come in the order of the inputs.
#include <fmt/core.h>

#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "cli/commands.hpp"
#include "cli/job_files.hpp"
#include "cli/pass_through.hpp"
#include "codec/choices.hpp"
#include "driftzip/driftzip.hpp"
#include "format/archive_reader.hpp"

namespace driftzip::cli {
namespace {

constexpr std::uint64_t kSmallFile = 1 << 16;
constexpr std::size_t kMostInGroup = 64;

using Jobs = std::vector<std::unique_ptr<Job>>;

/// A small archive of zstd blocks can hold gigabytes, so decoding one in memory needs a look first.
bool decodes_small(std::string_view archive, const Options& options) {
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

/// A group shares one engine, so a lack of memory may be the fault of another input.
bool may_be_the_groups_fault(const Outcome& outcome) {
  return outcome.error && (outcome.error->code() == ErrorCode::kEngine ||
                           outcome.error->code() == ErrorCode::kLimit);
}

template <class Coder>
void feed(Job& job, Coder& coder) {
  if (job.bytes) {
    coder.write(*job.bytes);
  } else {
    job.input.for_each_piece([&](std::string_view piece) { coder.write(piece); });
  }
  coder.finish();
}

class FileCoder {
 public:
  FileCoder(const Arguments& arguments, Context context, FileGuard& guard, Console& console)
      : arguments_(arguments),
        console_(console),
        compressing_(arguments.mode == Mode::kCompress),
        context_(std::move(context)),
        files_(arguments, guard, console) {}

  void run(const std::vector<std::string>& names) {
    for (const std::string& name : names) {
      attempt(console_, shown_name(name), [&] { take(files_.open(name), names.size() > 1); });
    }
    run_group();
    files_.commit_joined();
    report_decoding();
  }

 private:
  void take(std::unique_ptr<Job> job, bool several) {
    if (several && job->input.is_regular() && job->input.size() <= kSmallFile) JobFiles::park(*job);
    if (job->bytes && (compressing_ || decodes_small(*job->bytes, arguments_.options))) {
      group_.push_back(std::move(job));
      if (group_.size() == kMostInGroup) run_group();
      return;
    }
    run_group();
    run_streamed(*job);
  }

  [[nodiscard]] bool passes_through(const Job& job) const {
    return arguments_.mode == Mode::kDecompress &&
           arguments_.pass_through.value_or(arguments_.force && job.output->is_stdout());
  }

  void run_streamed(Job& job) {
    files_.resume(job);
    console_.begin(job.name(), job.input.size());
    const Stream::Sink sink = [&](std::string_view bytes) { write(job, bytes); };
    Stream stream(context_,
                  compressing_ ? Stream::Direction::kCompress : Stream::Direction::kDecompress,
                  sink);
    try {
      if (passes_through(job)) {
        PassThrough filter(stream, sink);
        feed(job, filter);
        job.copied = filter.copied();
      } else {
        feed(job, stream);
      }
    } catch (const Error& error) {
      fail(job, error, stream.sound_bytes());
    }
    finish(job);
  }

  /// Nothing, if the group failed as a whole.
  std::vector<Outcome> code_together(const Jobs& jobs) {
    std::vector<std::string_view> inputs;
    std::uint64_t total = 0;
    for (const auto& job : jobs) total += inputs.emplace_back(job->bytes.value()).size();
    console_.begin(jobs.size() == 1 ? jobs[0]->name() : fmt::format("{} files", jobs.size()),
                   total);
    try {
      return compressing_ ? context_.compress_each(inputs) : context_.decompress_each(inputs);
    } catch (const Error& error) {
      if (error.code() == ErrorCode::kCancelled) throw;
      return {};
    } catch (const std::exception&) {
      return {};
    }
  }

  void run_group() {
    Jobs jobs = std::exchange(group_, {});
    if (jobs.empty()) return;
    const std::vector<Outcome> outcomes = code_together(jobs);
    for (std::size_t i = 0; i < jobs.size(); ++i) {
      // Each job ends here, and closes its output before the next one opens its own.
      const std::unique_ptr<Job> job = std::move(jobs[i]);
      attempt(console_, job->name(), [&] {
        if (outcomes.empty() || may_be_the_groups_fault(outcomes[i])) return run_streamed(*job);
        for (const std::string& line : outcomes[i].notices) console_.detail(job->name(), line);
        files_.resume(*job);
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
    if (is_trailing_data(error)) {
      // The archive itself was whole. Its source stays, as only that holds the trailing bytes.
      files_.commit(job);
      throw Error(error);
    }
    const bool delivered = job.output && !job.output->is_file();
    if (compressing_ || sound_bytes == 0 || error.code() == ErrorCode::kIo ||
        (delivered && sound_bytes == job.produced)) {
      throw Error(error);
    }
    throw Error(
        error.code(),
        fmt::format("{}. Its first {} bytes are sound{}{}", error.what(), sound_bytes,
                    delivered ? "" : ": -dc writes them",
                    sound_bytes < job.produced ? ", and more that may be out of place" : ""));
  }

  void finish(Job& job) {
    files_.commit(job);
    const std::uint64_t original = compressing_ ? job.input.bytes_read() : job.produced;
    const std::uint64_t packed = compressing_ ? job.produced : job.input.bytes_read();
    const double bits =
        8 * static_cast<double>(packed) / std::fmax(1, static_cast<double>(original));
    const bool created = job.output && job.output->is_file();
    console_.detail(job.name(), fmt::format("{} -> {} bytes, {:.3f} bits per byte{}",
                                            job.input.bytes_read(), job.produced, bits,
                                            created ? ", created " + job.output->name() : ""));
    files_.remove_source(job);
  }

  void report_decoding() {
    const Statistics statistics = context_.statistics();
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
  Context context_;
  JobFiles files_;
  Jobs group_;
};

void warn_of_risks(const Arguments& arguments, Console& console) {
  if (arguments.mode != Mode::kCompress) return;
  if (arguments.options.coder == Coder::kArithmetic) {
    console.warn({},
                 "the arithmetic coder tolerates no drift: use --batch 1 on both sides, on one "
                 "machine, or the archive will not decode");
  }
  if (arguments.options.bare && arguments.remove_source) {
    console.warn({},
                 "a bare message opens only with the options that wrote it; keep a note of them");
  }
}

}  // namespace

void code_files(const Arguments& arguments, FileGuard& guard, Console& console) {
  Context context(arguments.options);  // Wrong options show before any file is touched.
  warn_of_risks(arguments, console);
  const std::vector<std::string> names = input_names(arguments, console);
  guard.note_inputs(names);
  FileCoder(arguments, std::move(context), guard, console).run(names);
}

}  // namespace driftzip::cli
