#include "codec/choices.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/checksum.hpp"
#include "driftzip/error.hpp"
#include "engine/setups.hpp"
#include "format/message.hpp"
#include "format/payload.hpp"
#include "format/zstd_codec.hpp"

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

/// Version 1's levels. A bare message's decoder takes its overlap from here, so that is frozen.
constexpr std::array kVersion1Overlaps = {0, 0, 1, 1, 2, 4, 6, 8, 12};
constexpr std::array kVersion1Beams = {64, 256, 128, 256, 256, 256, 512, 1024, 2048};

/// Version 1's encoder holds a window of rows, so a very large vocabulary gets a shorter window.
constexpr std::size_t kRowBudget = std::size_t{640} << 20;
/// The KV caches of the lanes that version 2's encoder chooses stay within this.
constexpr std::uint64_t kLaneBudget = std::uint64_t{400} << 20;

constexpr double kExactMargin = 0.1;
constexpr double kVersion1Margin = 0.25;
/// Sums in F16 drift more as the context grows. This covers them up to kShortContext tokens, and by
/// 8,192 they drift as much as quantized kernels do.
constexpr double kInexactMargin = 0.25;
constexpr std::size_t kShortContext = 2048;
/// Quantized kernels can drift past this now and then, which only repair makes safe.
constexpr double kQuantizedMargin = 0.8;
/// The paper's c = 10/3. The bucket coder has no repair to fall back on.
constexpr double kBucketMargin = 2.408;

Effort effort_for(const Options& options, std::size_t size) {
  if (version_of(framing_of(options)) == 1)
    return {kPresetWindow, kVersion1Beams.at(options.level - 1), 8192, 8};
  const Level& level = kLevels.at(options.level - 1);
  return size <= kShortBlockBytes ? level.up_to_short : level.longer;
}

double margin_for(const Options& options, bool quantized, int window, std::size_t size) {
  if (options.coder == Coder::kArithmetic) return 0;
  if (options.margin) return storable_margin(*options.margin);
  if (options.coder == Coder::kBucket) return kBucketMargin;
  const Framing framing = framing_of(options);
  const bool repairable = options.coder == Coder::kRace && allows_repair(framing);
  if (quantized) return repairable ? kQuantizedMargin : 2 * kQuantizedMargin;
  if (version_of(framing) == 1) return kVersion1Margin;
  if (is_exact(options.setup, false, window)) return kExactMargin;
  // A token has two bytes or more in nearly any text, and a priming text can fill half a window.
  const std::size_t context = std::min<std::size_t>(window, (size + options.prime.size()) / 2);
  if (context > kShortContext) return margin_for(options, true, window, size);
  return repairable ? kInexactMargin : kQuantizedMargin;
}

int choose_window(const Options& options, const LoadedModel& loaded, std::size_t size) {
  const LanguageModel& model = *loaded.model;
  if (model.trained_context() < kMinWindow) {
    throw Error(ErrorCode::kEngine, "the model's context is under 16 tokens; give another model");
  }
  const int wanted = std::min(effort_for(options, size).window, model.trained_context());
  if (version_of(framing_of(options)) == 1) {
    const auto affordable = static_cast<int>(kRowBudget / sizeof(float) / model.vocabulary_size());
    return loaded.id.preset != 0 ? kPresetWindow : std::min(wanted, affordable);
  }
  // One lane's KV cache must leave the archive within any reader's default memory limit.
  int window = wanted;
  while (window > kPresetWindow &&
         kv_cache_bytes(model.cache_values_per_token(), window, {}) > kCacheBudget)
    window /= 2;
  return window;
}

void require(bool holds, const std::string& message) {
  if (!holds) throw Error(ErrorCode::kInvalidOption, message);
}

void check_message_options(const Options& options) {
  require(options.message || !options.lines, "--lines goes with --message");
  require(options.message || !options.check, "--check BITS goes with --message");
  if (!options.message) return;
  const int check = options.check.value_or(kDefaultCheckBits);
  require(check >= 0 && check <= kMostCheckBits, "the check must have from 0 to 32 bits");
  require(!options.bare, "give --message or --bare, not both");
  require(options.format == 2 && options.coder == Coder::kRace && !options.margin &&
              options.seed == 0 && options.lanes <= 1,
          "a message's settings are fixed; leave out --format, --coder, --margin, --seed and "
          "--lanes");
}

void check_group_options(const Options& options) {
  const bool framed = !options.bare && !options.message;
  require(options.group == 0 || (framed && options.format == 2),
          "only version 2 has groups; leave out --group, or --format 1, --bare and --message");
  require(framed || !options.recover, "a message decodes whole or not at all; leave out --recover");
  check_range(options, options.range);
}

}  // namespace

void check_range(const Options& options, Range range) {
  require(range == Range{} || !(options.bare || options.message),
          "a message decodes whole or not at all; leave out --range");
}

Options checked(Options options) {
  check_message_options(options);
  check_group_options(options);
  check_engine_choice(options.setup, options.weights);
  const double margin = options.margin.value_or(0);
  require(margin >= 0 && margin <= max_margin(options.coder),
          fmt::format("the {} coder needs a margin from 0 to {} nats", coder_name(options.coder),
                      max_margin(options.coder)));
  require(options.format == 1 || options.format == 2, "the format must be 1 or 2");
  require(options.level >= 1 && options.level <= 9, "the level must be from 1 to 9");
  require(options.lanes >= 0 && options.lanes <= static_cast<int>(kMaxLanes),
          fmt::format("lanes must be from 1 to {}, or 0 to choose by size", kMaxLanes));
  require(options.prime.size() <= kMaxPrimeBytes, "the priming text is over 1 MiB; shorten it");
  require(options.setup.threads >= 0 && options.setup.batch >= 0,
          "threads and batch cannot be negative");
  require(options.repair_budget >= 0, "the repair budget cannot be negative");
  const BucketSpec buckets = parse_buckets(options.buckets, options.bucket_code,
                                           margin_for(options, false, kPresetWindow, 0));
  require(options.coder == Coder::kBucket || buckets == BucketSpec{},
          "buckets and their code belong to the bucket coder; choose that coder too");
  return options;
}

std::uint64_t group_bytes(const Options& options) {
  if (framing_of(options) != Framing::kFrameV2) return UINT64_MAX;
  return options.group > 0 ? options.group : kDefaultGroupBytes;
}

std::size_t size_as_text(const ModelText& parts, std::size_t input_bytes) {
  // The header's usual window goes by the input's size, so small differences are better ignored.
  const std::size_t text = parts.text.size();
  return 10 * std::min(text, input_bytes) >= 9 * std::max(text, input_bytes) ? input_bytes : text;
}

Settings choose_settings(const Options& options, const LoadedModel& loaded, std::size_t size) {
  const Framing framing = framing_of(options);
  const int window = choose_window(options, loaded, size);
  const double margin = margin_for(options, loaded.quantized, window, size);
  Settings settings{.model = loaded.id,
                    .window = window,
                    .overlap = version_of(framing) == 1 ? kVersion1Overlaps.at(options.level - 1)
                                                        : kLevels.at(options.level - 1).overlap,
                    .native_weights = loaded.quantized,
                    .coder = {options.coder, margin, options.seed,
                              parse_buckets(options.buckets, options.bucket_code, margin)},
                    .framing = framing};
  if (!options.prime.empty()) settings.prime = checksum32(options.prime);
  return settings;
}

int choose_beam(const Options& options, std::size_t size) { return effort_for(options, size).beam; }

bool choose_mixing(const Options& options, std::string_view text) {
  if (!options.mix || options.level > 1 || version_of(framing_of(options)) == 1) return options.mix;
  // Mixing takes a fifteenth of level 1's time, and wins little on a long text that seldom repeats
  // itself.
  return text.size() <= kShortBlockBytes || 3 * zstd_pack(text).size() < text.size();
}

std::vector<bool> gates_to_try(const Settings& settings) {
  // The gate wins on every kind of text at narrow margins, and loses at wide ones. Between, it
  // depends on how sure the model is.
  const CoderSpec& coder = settings.coder;
  if (version_of(settings.framing) == 1 || coder.kind != Coder::kRace || coder.margin > 1)
    return {false};
  if (coder.margin < 0.2) return {true};
  return {usual_gate(settings), !usual_gate(settings)};
}

std::size_t choose_lanes(const Options& options, const LanguageModel& model,
                         const Settings& settings, std::string_view text, std::size_t tokens) {
  if (options.lanes > 0) return std::min<std::size_t>(options.lanes, tokens);
  if (options.coder == Coder::kArithmetic) return 1;  // Its logits must repeat bit for bit.
  const Effort effort = effort_for(options, text.size());
  const bool version_1 = version_of(settings.framing) == 1;
  const std::size_t bytes = version_1 ? text.size() : zstd_pack(text).size();
  const std::uint64_t budget = version_1 ? kCacheBudget : kLaneBudget;
  const auto affordable = [&](std::size_t lanes) {
    const std::size_t lead_in = settings.window * settings.overlap / 16;
    const std::size_t opening = settings.prime ? settings.window / 2 : lead_in;
    const std::size_t context =
        version_1 ? settings.window
                  : std::min<std::size_t>(settings.window, opening + tokens / lanes + 1);
    return lanes * (kv_cache_bytes(model.cache_values_per_token(), context, options.setup) + 1) <=
           budget;
  };
  std::size_t lanes = std::min({bytes / effort.packed_bytes_per_lane, tokens, effort.most_lanes});
  while (lanes > 1 && !affordable(lanes)) --lanes;
  return std::max<std::size_t>(lanes, 1);
}

std::uint64_t kv_cache_bytes(std::uint64_t values_per_token, std::size_t tokens,
                             const Setup& setup) {
  return (tokens + 255) / 256 * 256 * values_per_token *
         (setup.cache_type == Precision::kF32 ? 4 : 2);
}

}  // namespace driftzip
