#include "codec/choices.hpp"

#include <algorithm>
#include <array>

#include "base/checksum.hpp"
#include "codec/legacy/version_1_choices.hpp"
#include "driftzip/error.hpp"
#include "engine/setups.hpp"
#include "format/payload.hpp"

namespace driftzip {
namespace {

/// How a level trades speed for size, for blocks of one class of sizes.
struct Effort {
  int window;
  int beam;
  /// A lane starts without context and sees the others late, which costs some tens of bytes. So
  /// lanes go by the size that zstd reaches: a text that repeats itself has a small archive to add
  /// them to, and its drafts are good.
  std::size_t packed_bytes_per_lane;
  std::size_t most_lanes;
};

struct Level {
  int overlap;
  Effort
      up_to_short;  ///< A short text is quick anyway, so it gets more context and a wider search.
  Effort longer;
};

constexpr std::array<Level, 9> kLevels = {{
    {0, {2048, 128, 750, 16}, {512, 64, 750, 24}},
    {0, {4096, 256, 1200, 16}, {1024, 256, 1200, 16}},
    {0, {4096, 512, 1800, 8}, {2048, 256, 1600, 16}},
    {1, {4096, 1024, 2500, 8}, {2048, 256, 1800, 12}},
    {2, {8192, 2048, 3400, 8}, {2048, 512, 2000, 12}},
    {2, {8192, 2048, 6000, 4}, {4096, 1024, 5000, 4}},
    {4, {8192, 4096, 8000, 2}, {4096, 2048, 10000, 2}},
    {4, {8192, 4096, 1, 1}, {8192, 4096, 1, 1}},
    {8, {32768, 65536, 1, 1}, {32768, 4096, 1, 1}},
}};

/// The KV caches of the lanes that the encoder chooses stay within this.
constexpr std::uint64_t kLaneBudget = std::uint64_t{400} << 20;

/// No window is shortened below this for the sake of memory.
constexpr int kAffordableWindow = 1024;

/// Sums in F16 drift more as the context grows. This covers them up to kShortContext tokens, and by
/// 8,192 they drift as much as quantized kernels do.
constexpr double kInexactMargin = 0.25;
constexpr std::size_t kShortContext = 2048;
/// Quantized kernels can drift past this now and then, which only repair makes safe.
constexpr double kQuantizedMargin = 0.8;
/// The paper's c = 10/3. The bucket coder has no repair to fall back on.
constexpr double kBucketMargin = 2.408;

Effort effort_for(const Options& options, std::size_t size) {
  const Level& level = kLevels.at(options.level - 1);
  return size <= kShortBlockBytes ? level.up_to_short : level.longer;
}

double margin_for(const Options& options, bool quantized, int window, std::size_t size) {
  if (options.coder == Coder::kArithmetic) return 0;
  if (options.margin) return storable_margin(*options.margin);
  if (options.coder == Coder::kBucket) return kBucketMargin;
  const bool repairable = options.coder == Coder::kRace;
  if (quantized) return repairable ? kQuantizedMargin : 2 * kQuantizedMargin;
  if (is_exact(options.setup, false, window)) return rules_of(options).usual_margin;
  // A token has two bytes or more in nearly any text, and a priming text can fill half a window.
  const std::size_t context = std::min<std::size_t>(window, (size + options.prime.size()) / 2);
  if (context > kShortContext) return margin_for(options, true, window, size);
  return repairable ? kInexactMargin : kQuantizedMargin;
}

int choose_window(const Options& options, const LanguageModel& model, std::size_t size) {
  // One lane's KV cache must leave the archive within any reader's default memory limit.
  int window = std::min(effort_for(options, size).window, model.trained_context());
  while (window > kAffordableWindow &&
         kv_cache_bytes(model.cache_values_per_token(), window, {}) > kCacheBudget)
    window /= 2;
  return window;
}

}  // namespace

std::uint64_t group_bytes(const Options& options) {
  if (!rules_of(options).has_groups) return UINT64_MAX;
  return options.group > 0 ? options.group : kDefaultGroupBytes;
}

bool sizes_groups_by_work(const Options& options, const ModelLoader& models) {
  return options.group == 0 && models.has_context_model();
}

ContextSettings choose_context_settings(const Options& options, bool with_language_model) {
  // Beside the language model, even the full strength takes little of the time.
  const int least_level = with_language_model ? 3 : 7;
  ContextSettings settings{options.level >= least_level ? cm::Strength::kFull
                                                        : cm::Strength::kFast};
  if (!options.prime.empty()) settings.prime = checksum32(options.prime);
  return settings;
}

std::uint32_t choose_price(const Options& options) {
  constexpr std::array<std::uint32_t, 9> kByLevel = {800, 500, 300, 150, 70, 50, 30, 15, 0};
  return kByLevel.at(options.level - 1);
}

std::size_t size_as_text(const ModelText& parts, std::size_t input_bytes) {
  // The header's usual window goes by the input's size, so small differences are better ignored.
  const std::size_t text = parts.text.size();
  return 10 * std::min(text, input_bytes) >= 9 * std::max(text, input_bytes) ? input_bytes : text;
}

Settings choose_settings(const Options& options, const LoadedModel& loaded, std::size_t size) {
  if (loaded.model->trained_context() < kMinWindow) {
    throw Error(ErrorCode::kEngine, "the model's context is under 16 tokens; give another model");
  }
  Settings settings{.model = loaded.id,
                    .native_weights = loaded.quantized,
                    .coder = {.kind = options.coder, .seed = options.seed},
                    .framing = framing_of(options)};
  if (legacy::chooses_for(options)) {
    legacy::choose_settings(options, loaded, settings);
  } else {
    settings.window = choose_window(options, *loaded.model, size);
    settings.overlap = kLevels.at(options.level - 1).overlap;
    settings.coder.margin = margin_for(options, loaded.quantized, settings.window, size);
  }
  settings.coder.buckets =
      parse_buckets(options.buckets, options.bucket_code, settings.coder.margin);
  if (!options.prime.empty()) settings.prime = checksum32(options.prime);
  return settings;
}

int choose_beam(const Options& options, std::size_t size) {
  return legacy::chooses_for(options) ? legacy::choose_beam(options)
                                      : effort_for(options, size).beam;
}

bool choose_mixing(const Options& options, const TextSizes& text) {
  if (!options.mix || options.level > 1 || legacy::chooses_for(options)) return options.mix;
  // Mixing takes a fifteenth of level 1's time, and wins little on a long text that seldom repeats
  // itself.
  return text.bytes <= kShortBlockBytes || 3 * text.zstd_bytes < text.bytes;
}

std::vector<bool> gates_to_try(const Settings& settings) {
  // The gate wins on every kind of text at narrow margins, and loses at wide ones. Between, it
  // depends on how sure the model is.
  const CoderSpec& coder = settings.coder;
  if (!settings.rules().gate_is_usual_up_to || coder.kind != Coder::kRace || coder.margin > 1)
    return {false};
  if (coder.margin < 0.2) return {true};
  return {usual_gate(settings), !usual_gate(settings)};
}

std::size_t choose_lanes(const Options& options, const LanguageModel& model,
                         const Settings& settings, const TextSizes& text) {
  if (options.lanes > 0) return std::min<std::size_t>(options.lanes, text.tokens);
  if (options.coder == Coder::kArithmetic) return 1;  // Its logits must repeat bit for bit.
  if (legacy::chooses_for(options)) return legacy::choose_lanes(options, model, settings, text);
  const Effort effort = effort_for(options, text.scattered ? kMaxBlockBytes : text.bytes);
  const std::size_t opening = settings.prime ? settings.window / 2 : settings.lead_in().value_or(0);
  const auto affordable = [&](std::size_t lanes) {
    const auto context = std::min<std::size_t>(settings.window, opening + text.tokens / lanes + 1);
    return lanes * (kv_cache_bytes(model.cache_values_per_token(), context, options.setup) + 1) <=
           kLaneBudget;
  };
  std::size_t lanes = text.zstd_bytes / effort.packed_bytes_per_lane;
  // Spans are few, and yet take nearly all of a block's time. As each lane costs the same and saves
  // less than the one before, the best number grows with the square root of their size.
  while (text.scattered &&
         (lanes + 1) * (lanes + 1) * effort.packed_bytes_per_lane <= 10 * text.zstd_bytes)
    ++lanes;
  lanes = std::min({lanes, text.tokens, effort.most_lanes});
  while (lanes > 1 && !affordable(lanes)) --lanes;
  return std::max<std::size_t>(lanes, 1);
}

std::uint64_t kv_cache_bytes(std::uint64_t values_per_token, std::size_t tokens,
                             const Setup& setup) {
  return (tokens + 255) / 256 * 256 * values_per_token *
         (setup.cache_type == Precision::kF32 ? 4 : 2);
}

}  // namespace driftzip
