#include <fmt/core.h>

#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "cli/commands.hpp"
#include "cli/input.hpp"
#include "cli/output.hpp"
#include "cli/verify.hpp"
#include "driftzip/driftzip.hpp"
#include "pipeline/archive_reader.hpp"

namespace driftzip::cli {
namespace {

/// Files up to this size are read whole, so that they can share the engine's batches.
constexpr std::uint64_t kSmallFile = 1 << 16;
constexpr std::size_t kMostInGroup = 64;

/// One input, and its output unless it is only tested.
struct Job {
  Job(const std::string& name, bool cautious) : input(name, cautious) {}

  [[nodiscard]] std::string name() const { return shown_name(input.name()); }

  void write(std::string_view bytes) {
    if (output) output->write(bytes);
    produced += bytes.size();
  }

  Input input;
  std::optional<Output> output;
  std::string bytes;  ///< A small file's.
  std::uint64_t produced = 0;
};

/// A small archive of zstd blocks can hold gigabytes, so decoding one in memory needs a look first.
bool decodes_small(std::string_view archive, const Options& options) {
  ArchiveReader reader(options.bare, options.base64);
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

class FileCoder {
 public:
  FileCoder(const Arguments& arguments, Console& console)
      : arguments_(arguments),
        console_(console),
        compressing_(arguments.mode == Mode::kCompress),
        context_(arguments.options) {}

  void run(const std::vector<std::string>& names) {
    for (const std::string& name : names) {
      attempt(console_, shown_name(name), [&] { take(open(name), names.size() > 1); });
    }
    run_group();
    report_decoding();
  }

 private:
  [[nodiscard]] std::string name_beside(const std::string& name) const {
    const bool suffixed = name.ends_with(kSuffix);
    if (compressing_ && suffixed && !arguments_.force) {
      throw Error(ErrorCode::kIo, "already ends in .drz, skipped; use -d to restore it, or -f");
    }
    if (compressing_) return name + std::string(kSuffix);
    std::string stem = name.substr(0, name.size() - kSuffix.size());
    if (!suffixed || stem.empty() || stem.ends_with('/')) {
      throw Error(ErrorCode::kIo,
                  "does not end in .drz, skipped; name the output with -o, or use -c");
    }
    return stem == "-" ? "./-" : stem;
  }

  [[nodiscard]] std::unique_ptr<Job> open(const std::string& name) const {
    const bool testing = arguments_.mode == Mode::kTest;
    const bool beside =
        !testing && !arguments_.to_stdout && arguments_.output.empty() && name != "-";
    auto job = std::make_unique<Job>(name, beside && !arguments_.force);
    if (!testing) {
      const std::string chosen = arguments_.output.empty() ? "-" : arguments_.output;
      job->output.emplace(beside ? name_beside(name) : chosen, !beside, arguments_.force,
                          &job->input);
    }
    const bool on_terminal = compressing_ ? job->output->is_terminal() : job->input.is_terminal();
    if (on_terminal && !arguments_.force && !arguments_.options.base64) {
      throw Error(ErrorCode::kIo,
                  "compressed data does not belong on a terminal; name a file, redirect, use "
                  "--base64, or see --help");
    }
    return job;
  }

  void take(std::unique_ptr<Job> job, bool several) {
    const bool small = several && job->input.is_regular() && job->input.size() <= kSmallFile;
    if (small) job->bytes = job->input.read_all();
    if (small && (compressing_ || decodes_small(job->bytes, arguments_.options))) {
      group_.push_back(std::move(job));
      if (group_.size() == kMostInGroup) run_group();
      return;
    }
    run_group();
    run_streamed(*job, small);
  }

  void run_streamed(Job& job, bool already_read) {
    console_.begin(job.name(), job.input.size());
    Stream stream(context_,
                  compressing_ ? Stream::Direction::kCompress : Stream::Direction::kDecompress,
                  [&](std::string_view bytes) { write(job, bytes); });
    try {
      if (already_read) {
        stream.write(job.bytes);
      } else {
        job.input.for_each_piece([&](std::string_view piece) { stream.write(piece); });
      }
      stream.finish();
    } catch (const Error& error) {
      fail(job, error);
    }
    finish(job);
  }

  void run_group() {
    const std::vector<std::unique_ptr<Job>> jobs = std::exchange(group_, {});
    if (jobs.empty()) return;
    std::vector<std::string_view> inputs;
    std::uint64_t total = 0;
    for (const std::unique_ptr<Job>& job : jobs) total += inputs.emplace_back(job->bytes).size();
    console_.begin(jobs.size() == 1 ? jobs[0]->name() : fmt::format("{} files", jobs.size()),
                   total);
    const std::vector<Outcome> outcomes =
        compressing_ ? context_.compress_each(inputs) : context_.decompress_each(inputs);
    for (std::size_t i = 0; i < jobs.size(); ++i) {
      attempt(console_, jobs[i]->name(), [&] {
        write(*jobs[i], outcomes[i].bytes);
        if (outcomes[i].error) fail(*jobs[i], *outcomes[i].error);
        finish(*jobs[i]);
      });
    }
  }

  void write(Job& job, std::string_view bytes) {
    if (job.output && !job.output->is_file()) console_.erase_bar();
    job.write(bytes);
  }

  [[noreturn]] void fail(const Job& job, const Error& error) const {
    const bool salvageable = !compressing_ && job.produced > 0 && error.code() != ErrorCode::kIo &&
                             (!job.output || job.output->is_file());
    if (!salvageable) throw Error(error);
    throw Error(error.code(), fmt::format("{}. Its first {} bytes are sound: -dc writes them",
                                          error.what(), job.produced));
  }

  void finish(Job& job) {
    const bool named_file = job.input.is_regular() && !job.input.is_stdin();
    if (job.output) job.output->commit(named_file ? &job.input.status() : nullptr);
    const std::uint64_t original = compressing_ ? job.input.bytes_read() : job.produced;
    const std::uint64_t packed = compressing_ ? job.produced : job.input.bytes_read();
    console_.detail(
        job.name(),
        fmt::format("{} -> {} bytes, {:.3f} bits per byte", job.input.bytes_read(), job.produced,
                    8 * static_cast<double>(packed) / std::fmax(1, static_cast<double>(original))));

    if (!arguments_.remove_source || !job.output || job.input.is_stdin()) return;
    if (!job.output->is_file()) return console_.warn(job.name(), "kept, as the output is no file");
    if (compressing_ && job.input.is_regular()) {
      if (!verifier_) verifier_.emplace(in_another_setup(arguments_.options));
      verify_archive(*verifier_, job.output->name(), job.input.name(), console_);
    }
    job.input.remove();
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
  std::optional<Context> verifier_;
  std::vector<std::unique_ptr<Job>> group_;
};

}  // namespace

void code_files(const Arguments& arguments, Console& console) {
  FileCoder coder(arguments, console);
  if (arguments.mode == Mode::kCompress && arguments.options.coder == Coder::kArithmetic) {
    console.warn({},
                 "the arithmetic coder tolerates no drift: use --batch 1 on both sides, on one "
                 "machine, or the archive will not decode");
  }
  coder.run(input_names(arguments, console));
}

}  // namespace driftzip::cli
