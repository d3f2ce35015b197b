// What the encoder makes of the options. None of it is fixed by the format, except for bare
// messages, whose decoder makes the same choices.
#pragma once

#include <cstdint>
#include <vector>

#include "codec/model_loader.hpp"
#include "driftzip/options.hpp"
#include "format/settings.hpp"

namespace driftzip {

/// The KV caches of lanes and files that decode together stay within this by default.
inline constexpr std::uint64_t kCacheBudget = std::uint64_t{640} << 20;

/// A kill or damage costs this much text, and a range may need it decoded. Each group starts with
/// no memory: docs/long-jobs.md has what that costs.
inline constexpr std::uint64_t kDefaultGroupBytes = std::uint64_t{1} << 20;

/// Returns the options, or throws kInvalidOption.
Options checked(Options options);
/// Throws kInvalidOption if the options are for messages, which have no ranges.
void check_range(const Options& options, Range range);

/// A frame of any other framing than version 2's is one group.
std::uint64_t group_bytes(const Options& options);

/// The size by which a block's effort is chosen, so that a text gets the same in any encoding.
std::size_t size_as_text(const ModelText& parts, std::size_t input_bytes);

/// For a group whose first model block has that size.
Settings choose_settings(const Options& options, const LoadedModel& loaded, std::size_t size);
int choose_beam(const Options& options, std::size_t size);
bool choose_mixing(const Options& options, std::string_view text);
/// With the gate, without, or both. The block keeps whichever is shorter.
std::vector<bool> gates_to_try(const Settings& settings);
std::size_t choose_lanes(const Options& options, const LanguageModel& model,
                         const Settings& settings, std::string_view text, std::size_t tokens);

/// The bytes of one lane's KV cache, which the engine rounds up to 256 tokens.
std::uint64_t kv_cache_bytes(std::uint64_t values_per_token, std::size_t tokens,
                             const Setup& setup);

}  // namespace driftzip
