#include "codec/legacy/version_1_choices.hpp"

#include <algorithm>
#include <array>

#include "format/legacy/version_1_header.hpp"

namespace driftzip::legacy {
namespace {

/// By level.
constexpr std::array kOverlaps = {0, 0, 1, 1, 2, 4, 6, 8, 12};
constexpr std::array kBeams = {64, 256, 128, 256, 256, 256, 512, 1024, 2048};

/// The encoder holds a window of rows, so a very large vocabulary gets a shorter window.
constexpr std::size_t kRowBudget = std::size_t{640} << 20;
constexpr std::size_t kBytesPerLane = 8192;
constexpr std::size_t kMostLanes = 8;

constexpr double kQuantizedMargin = 0.8;
constexpr double kBucketMargin = 2.408;

double margin_for(const Options& options, bool quantized) {
  if (options.coder == Coder::kArithmetic) return 0;
  if (options.margin) return storable_margin(*options.margin);
  if (options.coder == Coder::kBucket) return kBucketMargin;
  if (!quantized) return rules_of(options).usual_margin;
  const bool repairable = options.coder == Coder::kRace && rules_of(options).has_frame;
  return repairable ? kQuantizedMargin : 2 * kQuantizedMargin;
}

}  // namespace

bool chooses_for(const Options& options) { return rules_of(options).version == 1; }

void choose_settings(const Options& options, const LoadedModel& loaded, Settings& settings) {
  const LanguageModel& model = *loaded.model;
  const auto affordable = static_cast<int>(kRowBudget / sizeof(float) / model.vocabulary_size());
  settings.window = loaded.id.preset != 0
                        ? kVersion1Window
                        : std::min({kVersion1Window, model.trained_context(), affordable});
  settings.overlap = kOverlaps.at(options.level - 1);
  settings.coder.margin = margin_for(options, loaded.quantized);
}

int choose_beam(const Options& options) { return kBeams.at(options.level - 1); }

std::size_t choose_lanes(const Options& options, const LanguageModel& model,
                         const Settings& settings, const TextSizes& text) {
  const std::uint64_t each =
      kv_cache_bytes(model.cache_values_per_token(), settings.window, options.setup) + 1;
  const auto affordable = static_cast<std::size_t>(kCacheBudget / each);
  return std::max<std::size_t>(
      1, std::min({text.bytes / kBytesPerLane, text.tokens, kMostLanes, affordable}));
}

}  // namespace driftzip::legacy
