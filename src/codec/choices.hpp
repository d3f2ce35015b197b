// What the encoder makes of the options. An archive stores each of these choices, so they are free
// to improve. Those that a decoder must make again are frozen, in legacy/version_1_choices.hpp.
#pragma once

#include <cstdint>
#include <vector>

#include "codec/model_loader.hpp"
#include "driftzip/options.hpp"
#include "format/block.hpp"
#include "format/settings.hpp"

namespace driftzip {

/// The KV caches of lanes and files that decode together stay within this by default.
inline constexpr std::uint64_t kCacheBudget = std::uint64_t{640} << 20;

/// Files are coded together until their context models take this much.
inline constexpr std::uint64_t kContextBudget = std::uint64_t{64} << 20;

/// A kill or damage costs a group, and a range may need it decoded. So a group ends when the
/// language model has had this many bytes, or the context model has modelled kGroupModelledBytes.
/// Without the context model, this is simply a group's size. Each group starts with no memory:
/// docs/long-jobs.md has what that costs.
inline constexpr std::uint64_t kDefaultGroupBytes = std::uint64_t{1} << 20;
inline constexpr std::uint64_t kGroupModelledBytes = std::uint64_t{16} << 20;

/// A frame of version 1 is one group.
std::uint64_t group_bytes(const Options& options);
/// If so, a group grows from `group_bytes` up to the context model's reach.
bool sizes_groups_by_work(const Options& options, const ModelLoader& models);

ContextSettings choose_context_settings(const Options& options, bool with_language_model);
/// What the language model must save on a byte to be given it, in thousandths of a bit.
std::uint32_t choose_price(const Options& options);

/// The size by which a block's effort is chosen, so that a text gets the same in any encoding.
std::size_t size_as_text(const ModelText& parts, std::size_t input_bytes);

/// For a group whose first model block has that size.
Settings choose_settings(const Options& options, const LoadedModel& loaded, std::size_t size);
int choose_beam(const Options& options, std::size_t size);

/// Of the text that the model reads in one block.
struct TextSizes {
  std::size_t bytes = 0;
  std::size_t zstd_bytes = 0;  ///< A measure of how much the text repeats itself.
  std::size_t tokens = 0;
  bool scattered = false;  ///< It is short spans, picked from a predictable block.
};

bool choose_mixing(const Options& options, const TextSizes& text);
/// With the gate, without, or both. The block keeps whichever is shorter.
std::vector<bool> gates_to_try(const Settings& settings);
std::size_t choose_lanes(const Options& options, const LanguageModel& model,
                         const Settings& settings, const TextSizes& text);

/// The bytes of one lane's KV cache, which the engine rounds up to 256 tokens.
std::uint64_t kv_cache_bytes(std::uint64_t values_per_token, std::size_t tokens,
                             const Setup& setup);

}  // namespace driftzip
