#include "codec/choices.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/checksum.hpp"
#include "driftzip/error.hpp"

namespace driftzip {
namespace {

/// A lane starts without context, and sees the others late. That costs some tens of bytes, most in
/// repetitive text, which has to stay under 2% of what this much text compresses to.
constexpr std::size_t kBytesPerLane = 8192;
constexpr std::size_t kMostAutomaticLanes = 8;

struct Level {
  int overlap;
  int beam;
};
constexpr std::array<Level, 9> kLevels = {
    {{0, 64}, {0, 256}, {1, 128}, {1, 256}, {2, 256}, {4, 256}, {6, 512}, {8, 1024}, {12, 2048}}};
static_assert(kLevels[kDefaultLevel - 1].overlap == Settings{}.overlap);

/// The encoder holds a window of rows, so a very large vocabulary gets a shorter window.
constexpr std::size_t kRowBudget = std::size_t{640} << 20;

constexpr double kFloatMargin = 0.25;
/// Quantized kernels can drift past the first, now and then, which only repair makes safe.
constexpr double kQuantizedMargin = 0.8;
constexpr double kQuantizedMarginWithoutRepair = 1.6;
/// The paper's c = 10/3. The bucket coder has no repair to fall back on.
constexpr double kBucketMargin = 2.408;

double margin_for(const Options& options, bool quantized) {
  if (options.coder == Coder::kArithmetic) return 0;
  if (options.margin) return storable_margin(*options.margin);
  if (options.coder == Coder::kBucket) return kBucketMargin;
  if (!quantized) return kFloatMargin;
  const bool repairable = options.coder == Coder::kRace && allows_repair(framing_of(options));
  return repairable ? kQuantizedMargin : kQuantizedMarginWithoutRepair;
}

void require(bool holds, const std::string& message) {
  if (!holds) throw Error(ErrorCode::kInvalidOption, message);
}

}  // namespace

Options checked(Options options) {
  const double margin = options.margin.value_or(0);
  require(margin >= 0 && margin <= max_margin(options.coder),
          fmt::format("the {} coder needs a margin from 0 to {} nats", coder_name(options.coder),
                      max_margin(options.coder)));
  require(options.level >= 1 && options.level <= 9, "the level must be from 1 to 9");
  require(options.lanes >= 0 && options.lanes <= static_cast<int>(kMaxLanes),
          fmt::format("lanes must be from 1 to {}, or 0 to choose by size", kMaxLanes));
  require(options.prime.size() <= kMaxPrimeBytes, "the priming text is over 1 MiB; shorten it");
  require(options.setup.threads >= 0 && options.setup.batch >= 0,
          "threads and batch cannot be negative");
  require(options.repair_budget >= 0, "the repair budget cannot be negative");
  const BucketSpec buckets =
      parse_buckets(options.buckets, options.bucket_code, margin_for(options, false));
  require(options.coder == Coder::kBucket || buckets == BucketSpec{},
          "buckets and their code belong to the bucket coder; choose that coder too");
  return options;
}

Framing framing_of(const Options& options) {
  return options.bare ? Framing::kBare : Framing::kFrameV1;
}

Settings choose_settings(const Options& options, const LoadedModel& loaded) {
  const double margin = margin_for(options, loaded.quantized);
  const int trained = loaded.model->trained_context();
  if (trained < kMinWindow) {
    throw Error(ErrorCode::kEngine, "the model's context is under 16 tokens; give another model");
  }
  const auto affordable =
      static_cast<int>(kRowBudget / sizeof(float) / loaded.model->vocabulary_size());
  Settings settings{.model = loaded.id,
                    .window = loaded.id.preset != 0
                                  ? kPresetWindow
                                  : std::min({trained, kPresetWindow, affordable}),
                    .overlap = kLevels.at(options.level - 1).overlap,
                    .native_weights = loaded.quantized,
                    .coder = {options.coder, margin, options.seed,
                              parse_buckets(options.buckets, options.bucket_code, margin)},
                    .framing = framing_of(options)};
  if (!options.prime.empty()) settings.prime = checksum32(options.prime);
  return settings;
}

int choose_beam(const Options& options) { return kLevels.at(options.level - 1).beam; }

std::size_t choose_lanes(const Options& options, const LanguageModel& model,
                         const Settings& settings, std::size_t bytes, std::size_t tokens) {
  if (options.lanes > 0) return std::min<std::size_t>(options.lanes, tokens);
  if (options.coder == Coder::kArithmetic) return 1;  // Its logits must repeat bit for bit.
  const std::size_t affordable =
      kCacheBudget /
      (kv_cache_bytes(model.cache_values_per_token(), settings.window, options.setup) + 1);
  return std::max<std::size_t>(
      1, std::min({bytes / kBytesPerLane, tokens, kMostAutomaticLanes, affordable}));
}

std::uint64_t kv_cache_bytes(std::uint64_t values_per_token, std::size_t tokens,
                             const Setup& setup) {
  return (tokens + 255) / 256 * 256 * values_per_token *
         (setup.cache_type == Precision::kF32 ? 4 : 2);
}

}  // namespace driftzip
