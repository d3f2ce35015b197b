// The rules of each version of the format, in one table. No other code asks which version it has:
// it asks this table for the rule that it needs.
//
// FROZEN. Decoding depends on every value here, so a released row never changes. A new rule gets a
// new field, and a new version a new row. docs/format.md specifies what each rule means.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "driftzip/options.hpp"
#include "text/transform.hpp"

namespace driftzip {

/// How blocks are laid out in bytes: the key of the table. It travels in each block's Settings.
enum class Framing {
  kUnset,    ///< Has no rules, so that code which forgets to choose fails an assertion.
  kFrameV1,  ///< A frame of format version 1.
  kFrameV2,  ///< A frame of format version 2.
  kFrameV3,  ///< A frame of format version 3.
  kBare,     ///< One version 1 block behind three bytes.
};

inline constexpr Framing kNewestFraming = Framing::kFrameV3;

/// What a model's tokens stand for. Version 1 also goes by the names of tokens, as its engine did.
enum class TokenRules { kVersion1, kVersion2 };

/// Which fields a block's header has, and in which order.
enum class HeaderLayout { kBare, kVersion1, kVersion2, kVersion3 };

/// How earlier text is mixed into the model's probabilities: by fixed weights for each kind of
/// clue, or by a small neural network.
enum class MixerKind { kClues, kNetwork };

struct FormatRules {
  /// The number in a frame's magic number, and of Options::format.
  unsigned version;
  HeaderLayout header;
  /// False for a bare message. It stores no settings, so its decoder makes the encoder's choices
  /// again. Its check is so short that repair, which tries it many times, would defeat it.
  bool has_frame;
  /// Blocks form groups that decode alone, each block's checksum and CRC cover its place, and
  /// payloads are scrambled. Without groups, a checksum of the whole frame follows its last block.
  bool has_groups;
  /// A group's header says how far back its frame starts, which no other frame of the archive does.
  bool groups_state_distance;
  /// The context model may code a block, all of it but its routed spans, or its literals.
  bool has_context_model;

  /// The header cannot state a smaller model block.
  std::uint32_t least_model_block_bytes;
  /// A block has at most `tokens_per_byte` times its size, plus `spare_tokens`.
  std::uint32_t tokens_per_byte;
  std::uint32_t spare_tokens;
  /// The header has only the low bits of the count of tokens, and the side stream the rest.
  bool side_stream_completes_tokens;
  /// Whether a block is mixed stands in its side stream, and so does a flag for the race coder's
  /// gate. A clear flag means "with the gate" at margins up to this, and "without" above it.
  std::optional<double> gate_is_usual_up_to;

  TokenRules token_rules;
  Transforms transforms;
  MixerKind mixer;
  /// The lanes of a group's later blocks open with the end of the text before them.
  bool has_lead_in;
  /// Long windows are cut into segments, each with a blend of its own.
  bool has_segments;
  /// The arithmetic coder depends on the last bits of each probability. With this rule they are
  /// those of our own forward pass, where it applies, with the softmax summed in AVX2's order.
  /// Without it they are llama.cpp's, in the order of the writer's CPU.
  bool fixes_rounding;

  /// What a header need not spell out, and what the two ends of a bare message assume.
  double usual_margin;
  std::string_view default_model;
};

const FormatRules& rules_of(Framing framing);

/// The frame with this number in its magic number, or nullopt if this release does not know it.
std::optional<Framing> framing_of_version(unsigned version);

/// The framing that the options write. Their `format` must be a known version.
Framing framing_of(const Options& options);
inline const FormatRules& rules_of(const Options& options) { return rules_of(framing_of(options)); }

/// A --message has no version field, and keeps the rules that it was released with.
inline constexpr TokenRules kMessageTokenRules = TokenRules::kVersion2;

}  // namespace driftzip
