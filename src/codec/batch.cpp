#include "codec/batch.hpp"

#include <algorithm>
#include <deque>

#include "codec/decode/decode.hpp"
#include "codec/encode/encode.hpp"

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

}  // namespace

std::vector<Outcome> compress_each(Runtime& runtime, std::span<const std::string_view> inputs) {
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
  const auto start = [&](std::deque<Unpacker>& jobs, std::string_view archive, Outcome& outcome) {
    Unpacker& unpacker = jobs.emplace_back(runtime, appending_to(outcome));
    unpacker.failure.attempt([&] {
      unpacker.input().feed(archive);
      unpacker.input().close();
    });
  };
  return run_each<Unpacker>(runtime, archives, start, decode);
}

}  // namespace driftzip
