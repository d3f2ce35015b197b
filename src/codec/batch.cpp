#include "codec/batch.hpp"

#include <memory>

#include "base/failure.hpp"
#include "codec/decode/decode_loop.hpp"
#include "codec/decode/unpacker.hpp"
#include "codec/encode/packer.hpp"

namespace driftzip {
namespace {

/// Inputs in progress at once, which bounds their state.
constexpr std::size_t kMostAtOnce = 64;

/// Takes each input to its next model block, runs those blocks together, and repeats.
/// `Job::resume` returns the block, or null at the end.
template <class Job, class Run>
std::vector<Outcome> run_each(Runtime& runtime, std::span<const std::string_view> inputs,
                              const Run& run) {
  runtime.restart_progress();
  std::vector<Outcome> outcomes(inputs.size());
  for (std::size_t first = 0; first < inputs.size(); first += kMostAtOnce) {
    std::vector<std::unique_ptr<Job>> jobs(std::min(kMostAtOnce, inputs.size() - first));
    for (std::size_t i = 0; i < jobs.size(); ++i) {
      Outcome& outcome = outcomes[first + i];
      outcome.error =
          failure_of([&] { jobs[i] = std::make_unique<Job>(runtime, inputs[first + i], outcome); });
    }
    for (;;) {
      std::vector<decltype(jobs[0]->resume())> blocks;
      for (std::size_t i = 0; i < jobs.size(); ++i) {
        if (!jobs[i]) continue;
        const std::size_t before = blocks.size();
        outcomes[first + i].error = failure_of([&] {
          if (auto* const block = jobs[i]->resume()) blocks.push_back(block);
        });
        if (blocks.size() == before) jobs[i].reset();
      }
      if (blocks.empty()) break;
      run(runtime, blocks);
    }
  }
  return outcomes;
}

class PackJob {
 public:
  PackJob(Runtime& runtime, std::string_view input, Outcome& outcome)
      : packer_(runtime, [&outcome](std::string_view line) { outcome.notices.emplace_back(line); }),
        rest_(input),
        output_(outcome.bytes) {}

  BlockEncoder* resume() {
    for (;;) {
      if (begun_) output_ += packer_.end();
      if (begun_ && rest_.empty()) return nullptr;
      const std::string_view bytes = rest_.substr(0, kMaxBlockBytes);
      rest_.remove_prefix(bytes.size());
      begun_ = true;
      if (BlockEncoder* const block = packer_.begin(bytes, rest_.empty())) return block;
    }
  }

 private:
  Packer packer_;
  std::string_view rest_;
  std::string& output_;
  bool begun_ = false;
};

class UnpackJob {
 public:
  UnpackJob(Runtime& runtime, std::string_view archive, Outcome& outcome)
      : unpacker_(runtime, [this, &outcome](std::string_view bytes) {
          outcome.bytes += bytes;
          outcome.sound_bytes = unpacker_.sound_bytes();
        }) {
    unpacker_.input().feed(archive);
    unpacker_.input().close();
  }

  BlockDecoder* resume() { return unpacker_.resume(); }

 private:
  Unpacker unpacker_;
};

}  // namespace

std::vector<Outcome> compress_each(Runtime& runtime, std::span<const std::string_view> inputs) {
  return run_each<PackJob>(runtime, inputs, BlockEncoder::encode_all);
}

std::vector<Outcome> decompress_each(Runtime& runtime, std::span<const std::string_view> archives) {
  return run_each<UnpackJob>(runtime, archives, decode_all);
}

}  // namespace driftzip
