#include "codec/batch.hpp"

#include <algorithm>
#include <deque>

#include "codec/decode/decode.hpp"
#include "codec/encode/encode.hpp"
#include "codec/message/message_stream.hpp"

namespace driftzip {
namespace {

/// Inputs in progress at once, which bounds their state.
constexpr std::size_t kMostAtOnce = 64;

/// `start(jobs, input, outcome)` appends a fed and closed job, and `run` takes them to their ends.
template <class Job, class Start, class Run>
std::vector<Outcome> run_each(Runtime& runtime, std::span<const std::string_view> inputs,
                              const Start& start, const Run& run) {
  runtime.progress.restart();
  std::vector<Outcome> outcomes(inputs.size());
  for (std::size_t first = 0; first < inputs.size(); first += kMostAtOnce) {
    std::deque<Job> jobs;
    std::vector<Job*> pointers;
    for (std::size_t i = first; i < std::min(first + kMostAtOnce, inputs.size()); ++i) {
      start(jobs, inputs[i], outcomes[i]);
      pointers.push_back(&jobs.back());
    }
    run(runtime, pointers);
    for (std::size_t i = 0; i < jobs.size(); ++i) {
      outcomes[first + i].error = jobs[i].failure.as_error();
      if constexpr (requires { jobs[i].sound_bytes(); })
        outcomes[first + i].sound_bytes = jobs[i].sound_bytes();
    }
  }
  return outcomes;
}

Stream::Sink appending_to(Outcome& outcome) {
  return [&outcome](std::string_view bytes) { outcome.bytes += bytes; };
}

std::vector<Outcome> in_turn(Runtime& runtime, Stream::Direction direction,
                             std::span<const std::string_view> inputs) {
  std::vector<Outcome> outcomes(inputs.size());
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    Failure failure;
    failure.attempt([&] {
      MessageStream stream(runtime, direction, appending_to(outcomes[i]));
      stream.write(inputs[i]);
      stream.finish();
    });
    outcomes[i].error = failure.as_error();
  }
  return outcomes;
}

std::vector<Outcome> code_messages(Runtime& runtime, Stream::Direction direction,
                                   std::span<const std::string_view> inputs) {
  runtime.progress.restart();
  if (direction == Stream::Direction::kDecompress && !runtime.options.lines) {
    std::vector<Outcome> outcomes;
    Failure together;
    together.attempt([&] { outcomes = decompress_messages(runtime, inputs); });
    if (!together) return outcomes;
  }
  return in_turn(runtime, direction, inputs);
}

}  // namespace

std::vector<Outcome> compress_each(Runtime& runtime, std::span<const std::string_view> inputs) {
  if (runtime.options.message) return code_messages(runtime, Stream::Direction::kCompress, inputs);
  const auto start = [&](std::deque<Packer>& jobs, std::string_view input, Outcome& outcome) {
    Packer& packer = jobs.emplace_back(
        runtime, appending_to(outcome),
        [&outcome](std::string_view line) { outcome.notices.emplace_back(line); });
    packer.feed(input);
    packer.close();
  };
  return run_each<Packer>(runtime, inputs, start, encode);
}

std::vector<Outcome> decompress_each(Runtime& runtime, std::span<const std::string_view> archives) {
  if (runtime.options.message)
    return code_messages(runtime, Stream::Direction::kDecompress, archives);
  const auto start = [&](std::deque<Unpacker>& jobs, std::string_view archive, Outcome& outcome) {
    Unpacker& unpacker = jobs.emplace_back(runtime, appending_to(outcome), runtime.options.range);
    unpacker.failure.attempt([&] {
      unpacker.input().feed(archive);
      unpacker.input().close();
    });
  };
  return run_each<Unpacker>(runtime, archives, start, decode);
}

}  // namespace driftzip
